"""A scenario's `key = value` lines, and what becomes of each key."""

import re
from collections.abc import Iterator
from contextlib import AbstractContextManager
from pathlib import Path

from swarmtune.errors import InputError, excerpt, located, unknown
from swarmtune.text import read_text
from tuning.importers.spaces.listing import as_number

UNLIMITED = 2**31 - 1  # SMAC's own default for a limit

# Each with its other spellings. Case, dots, hyphens and underscores make no difference.
_USED = {
    "algo": "algo-exec ta",
    "execdir": "algo-exec-dir",
    "paramfile": "pcs-file pcs-fn p",
    "run_obj": "run-objective",
    "overall_obj": "overall-objective intra-obj intra-instance-obj intra-instance-objective",
    "cutoff_time": "cutoff algo-cutoff-time target-run-cputime-limit",
    "cutoff_length": "algo-cutoff-length",
    "tuner_timeout": "cputime-limit algo-runs-timelimit",
    "wallclock_limit": "runtime-limit",
    "runcount_limit": "number-of-runs-limit num-runs-limit total-num-runs-limit ta-run-limit",
    "deterministic": "algo-deterministic",
    "instance_file": "instance-seed-file instances instance-dir train-inst-fn",
    "test_instance_file": "test-instance-seed-file test-instances test-instance-dir test-inst-fn",
    "instance_suffix": "",
    "test_instance_suffix": "",
    "use_instances": "",
    "feature_file": "instance-feature-file feature-fn",
    "adaptive_capping": "ac",
    "cost_for_crash": "transform-crashed-quality-value",
    "seed": "num-run",
    "call_form": "",  # our own
}
# They steer the other tuner's search, its checks or its output.
_UNUSED = """
    outdir output-dir output-directory rungroup validation do-validation num-validation-runs
    validation-cores log-level console-log-level verbose-level check-instances-exist
    check-instance-files-exist check-sat-consistency check-sat-consistency-exception verify-sat
    abort-on-crash abort-on-first-run-crash retry-crashed-count log-all-call-strings
    log-all-process-output always-race-default intensification-percentage min-r max-r
    max-incumbent-runs rf-num-trees acq-func ac-mult-slack ac-add-slack save-context
    use-cpu-time-in-tunertime exec-mode cli-cores cli-listen-for-updates kill-run-exceeding-captime
    kill-run-exceeding-captime-factor transform-crashed-quality limit-resources memory-limit
    initial-incumbent state-serializer
"""
_ONLY = {  # the values with which these do what we do anyway
    "inter_obj": ("mean",),
    "inter_instance_obj": ("mean",),
    "tae": ("cli",),
    "iteration_limit": (str(UNLIMITED),),
}


def _folded(key: str) -> str:
    return re.sub(r"[-_.]", "", key).lower()


_KEYS = {_folded(one): key for key, others in _USED.items() for one in (key, *others.split())}
_KEYS |= {_folded(key): key for key in (*_UNUSED.split(), *_ONLY)}
_LINE = re.compile(r"(?P<key>[\w.-]++)(?:\s*+[=:]|\s)\s*+(?P<value>.*)")


def is_smac_scenario(text: str) -> bool:
    found = filter(None, (_LINE.fullmatch(line) for _, line in _lines(text)))
    keys = {_KEYS.get(_folded(one["key"])) for one in found}
    return bool(keys & {"algo", "paramfile"} and len(keys & _USED.keys()) > 1) or "run_obj" in keys


def _lines(text: str) -> Iterator[tuple[int, str]]:
    for number, whole in enumerate(text.split("\n"), 1):
        if line := re.split(r"(?:^|\s)#", whole, maxsplit=1)[0].strip():
            yield number, line


class Scenario:
    """`values` has each key that is used, under its first spelling."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.values: dict[str, str] = {}
        self.notes: list[str] = []
        self._places: dict[str, str] = {}
        for number, line in _lines(read_text(path)):
            with located(place := f"{path}: line {number}"):
                self._read(line, place)
        if unused := ", ".join(key for key in self.values if key not in {*_USED, *_ONLY}):
            self.notes.append(f"Not used, as they concern SMAC's own search or logs: {unused}.")

    def at(self, key: str) -> AbstractContextManager[None]:
        return located(self._places.get(key, self.path))

    def required(self, key: str) -> str:
        if key not in self.values:
            raise InputError(f"{self.path}: {key} is missing. Add a line `{key} = ...`.")
        return self.values[key]

    def choice(self, key: str, *allowed: str) -> str | None:
        if (value := self.values.get(key)) is None or value.lower() in allowed:
            return value and value.lower()
        with self.at(key):
            raise InputError(f"swarmtune cannot honour {value}. It takes {' or '.join(allowed)}.")

    def flag(self, key: str) -> bool | None:
        value = self.choice(key, "true", "false", "1", "0")
        return None if value is None else value in ("true", "1")

    def number(self, key: str, whole: bool = False) -> float | None:
        if (value := self.values.get(key)) is None:
            return None
        if (number := as_number(value)) is None or (whole and (number % 1 or number < 0)):
            with self.at(key):
                raise InputError(f"expected a {'whole ' * whole}number; found {excerpt(value)}.")
        return number

    def limit(self, key: str, whole: bool = False) -> float | None:
        """None where there is none."""
        if self.values.get(key, "").lower() in ("max", "inf", "infinity"):
            return None
        if (number := self.number(key, whole)) is not None and number <= 0:
            with self.at(key):
                raise InputError(f"it must be above 0; found {number}.")
        return None if number == UNLIMITED or (number or 0) > 1e18 else number

    def _read(self, line: str, place: str) -> None:
        if not (found := _LINE.fullmatch(line)):
            raise InputError(f"expected KEY = VALUE; found {excerpt(line)}.")
        written = found["key"]
        if (key := _KEYS.get(_folded(written))) is None:
            raise unknown("key", written, _USED, "If the solver does not need it, remove it.")
        if value := found["value"]:  # a later line replaces an earlier one
            self.values[key], self._places[key] = value, f"{place}: {written}"
            if key in _ONLY and value.lower() not in _ONLY[key]:
                raise InputError(f"swarmtune cannot honour {written} = {value}. Remove it.")
