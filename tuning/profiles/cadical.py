"""CaDiCaL, as the program `cadical`."""

import bz2
import gzip
import lzma
import re
import resource
import signal
import subprocess
import tempfile
from collections.abc import Mapping
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from solvers.parameters import Params, Value, show
from swarmtune.errors import excerpt
from tuning.profiles.profile import Profile

SATISFIABLE = 10  # exit statuses
UNSATISFIABLE = 20
_OPENERS: dict[str, Any] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
_OPTION = re.compile(r"^ +--(\w+)=(bool|\S+\.\.\S+) .*\[(\S+)\]$", re.MULTILINE)


class _Formula(NamedTuple):
    """A formula, with an entry for each literal in both arrays."""

    variables: int
    clauses: int
    literals: Any
    owners: Any  # the number of its clause


class Cadical(Profile):
    """Solves formulas in DIMACS's CNF. A satisfiable one has the value 1, and any other none."""

    name = "cadical"
    install = "apt install cadical"
    suffixes = tuple(f".{form}{end}" for form in ("cnf", "dimacs") for end in ("", *_OPENERS))
    options_file = "cadical.args"
    comment = None  # a shell would pass it on
    clocks = ("seconds", "conflicts")
    permutes = True
    reserved = ("seed", "quiet", "verbose", "report*")
    space = {
        "stabilize": [True, False],
        "stabilizeonly": [False, True],
        "target": [0, 1, 2],
        "phase": [True, False],
        "rephase": [True, False],
        "walk": [True, False],
        "restart": [True, False],
        "restartint": [2, 20, 200],
        "score": [True, False],
        "scorefactor": [850, 950, 990],
        "bumpreason": [True, False],
        "chrono": [0, 1, 2],
        "shrink": [3, 0],
        "reduceint": [30, 300, 3000],
        "reducetarget": [50, 75, 95],
        "reducetier2glue": [3, 6, 10],
        "inprocessing": [True, False],
        "elim": [True, False],
        "elimreleff": [100, 1000],
        "probe": [True, False],
        "subsume": [True, False],
        "vivify": [True, False],
        "eagersubsume": [True, False],
    }
    starts = (
        {"stabilizeonly": True, "elimreleff": 100},
        {"stabilize": False, "walk": False},
        {"stabilizeonly": True, "inprocessing": False, "bumpreason": False, "rephase": False},
    )

    def version(self) -> str:
        return _said("--version").strip()

    def defaults(self) -> Params:
        defaults: Params = {}
        for name, kind, default in _OPTION.findall(_said("--help")):
            defaults[name] = default == "true" if kind == "bool" else int(float(default))
        return defaults

    def accepts(self, option: str, value: Value) -> bool:
        kinds = {name: kind for name, kind, _ in _OPTION.findall(_said("--help"))}
        if kinds[option] == "bool":
            return True
        low, high = map(float, kinds[option].split(".."))
        return isinstance(value, int) and low <= value <= high

    def check(self, model: str) -> None:
        _read(model)

    def format_options(self, options: Params) -> str:
        return "".join(f"--{name}={show(value)}\n" for name, value in options.items())

    def parse_options(self, text: str) -> Params:
        options: Params = {}
        for word in text.split():
            match = re.fullmatch(r"--(no-)?(\w+)(?:=(\S+))?", word)
            if not match:
                raise ValueError(f"{excerpt(word)} is not --NAME=VALUE")
            options[match[2]] = match[3] or ("0" if match[1] else "1")
        return options

    def solve(
        self, options: Params, model: str, seed: int, limits: Mapping[str, float]
    ) -> dict[str, Any]:
        formula = _permuted(_read(model), np.random.default_rng(seed))
        words = ["cadical", *self.format_options(options | {"seed": seed % 10**9}).split()]
        if "conflicts" in limits:
            words += ["-c", str(int(np.ceil(limits["conflicts"])))]
        ended, seconds = _timed(words, _as_text(formula), limits.get("seconds", 0))
        if ended.returncode not in (0, SATISFIABLE, UNSATISFIABLE, -signal.SIGPROF):
            raise RuntimeError(f"cadical ended with {ended.returncode}: {ended.stderr.strip()}")

        figures = {"seconds": seconds, "solved": ended.returncode in (SATISFIABLE, UNSATISFIABLE)}
        if ended.returncode != -signal.SIGPROF:
            conflicts = re.search(r"^c conflicts: +(\d+)", ended.stdout, re.MULTILINE)
            figures["conflicts"] = int(conflicts[1]) if conflicts else 0
        if ended.returncode == SATISFIABLE:
            figures["value"] = 1
            figures["correct"] = _is_satisfied(formula, ended.stdout)
        return figures


@cache
def _said(flag: str) -> str:
    return subprocess.check_output(["cadical", flag], text=True)


def _timed(words: list[str], formula: str, limit: float) -> tuple[Any, float]:
    """Runs the program, and gives it with its seconds on the processor. A limit of 0 is none."""
    # CaDiCaL's own limit is in whole seconds of wall time. This timer outlasts the program's start.
    start_timer = partial(signal.setitimer, signal.ITIMER_PROF, limit)
    with tempfile.TemporaryFile("w+") as file:
        file.write(formula)
        file.seek(0)
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        ended = subprocess.run(
            words, stdin=file, capture_output=True, text=True, preexec_fn=start_timer
        )
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return ended, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


@lru_cache(maxsize=16)
def _read(file: str) -> _Formula:
    opener = _OPENERS.get(Path(file).suffix, open)
    with opener(file, "rt", encoding="utf-8-sig", errors="replace") as opened:
        text = re.sub(r"^c.*", "", opened.read(), flags=re.MULTILINE)
    header = re.match(r"\s*p +cnf +(\d+) +(\d+)", text)
    if not header:
        raise ValueError("it does not begin with `p cnf VARIABLES CLAUSES`")
    variables, clauses = map(int, header.groups())
    numbers = np.array(text[header.end() :].split(), np.int64)
    is_end = numbers == 0
    if is_end.sum() != clauses or numbers[-1:].any():
        raise ValueError(f"it declares {clauses} clauses, and has {is_end.sum()} that end with 0")
    if not abs(numbers).max(initial=0) <= variables < 2**28:
        raise ValueError(f"it declares {variables} variables, which does not fit its literals")
    return _Formula(variables, clauses, numbers[~is_end], np.cumsum(is_end)[~is_end])


def _permuted(formula: _Formula, rng: np.random.Generator) -> _Formula:
    names = np.append(0, 1 + rng.permutation(formula.variables))
    literals = np.sign(formula.literals) * names[abs(formula.literals)]
    owners = rng.permutation(formula.clauses)[formula.owners]
    order = np.argsort(owners, kind="stable")
    return formula._replace(literals=literals[order], owners=owners[order])


def _as_text(formula: _Formula) -> str:
    ends = np.cumsum(np.bincount(formula.owners, minlength=formula.clauses))
    numbers = " ".join(map(str, np.insert(formula.literals, ends, 0).tolist()))
    return f"p cnf {formula.variables} {formula.clauses}\n{numbers}\n"


def _is_satisfied(formula: _Formula, output: str) -> bool:
    witness = np.array(" ".join(re.findall(r"^v (.*)", output, re.MULTILINE)).split(), np.int64)
    signs = np.zeros(formula.variables + 1, np.int64)
    signs[abs(witness)] = np.sign(witness)
    is_true = signs[abs(formula.literals)] == np.sign(formula.literals)
    return bool(np.bincount(formula.owners, is_true, formula.clauses).all())
