"""The import beside irace 4 itself. R is slow to start, so each start answers many questions."""

import itertools
import os
import random
import shutil
import tomllib
from pathlib import Path
from unittest.mock import patch

import pytest
from commands import swarmtune
from scenarios import RUNNER, calls, imported, outcomes, write
from studies import ROOT, run_quickly

from solvers.conditions import Condition
from tuning import InputError, Study
from tuning.importers.irace.parameters import read_parameters
from tuning.importers.irace.study import import_irace
from tuning.importers.irace.syntax import expression
from tuning.study.planning import plan_of
from tuning.targets.declarations import declare

EXAMPLES = ROOT / "experiments/own"
ENVIRONMENT = {"SETS": "data", "FLAGS": "-a  -b"}
DATA = {"data/a.cnf": "a", "data/b.cnf": "b"}
OTHER = RUNNER + "echo 4"
SPELLING = """
mode  "--mode "    c  (fast, "very slow", "'in one'", "")
tiny  "-t"         r,log (0.000001, 0.5)
big   "--big="     r  (-1e7, 1e7)
many  "-n 1 -m "   i  (1, 2000000)
json  "'{a b}' "   o  (0.10, 1e3)
only  "--only "    c  (always)
late  "--late "    i  (1, 9) | mode != "fast"
[global]
digits = 6
"""
# For each, both tools make the same calls and read the same costs.
ALIKE = {
    "no folder of instances by default": {"list": "Instances/a.cnf", "Instances/a.cnf": "a"},
    "no folder of instances for a bare name": {"list": "a.cnf", "Instances/a.cnf": "a"},
    "a folder of instances": {
        "scenario": 'maxExperiments = 200; trainInstancesDir = "data"; testInstancesDir = "new"',
        **DATA,
        "data/deep/c.cnf": "c",
        "data/.hidden": "",
        "new/d.cnf": "d",
    },
    "a folder before each line": {
        "more": 'trainInstancesDir = "./data/"',
        "list": "  a.cnf  --best 7 # known\n\n/b.cnf\n*.cnf\n~/c.cnf",
        **DATA,
    },
    "lines through a shell": {
        "list": "$PWD/data/a.cnf\n${SETS}/b.cnf $FLAGS \"$FLAGS\" '$FLAGS' ~/x\n"
        "text up\\dir 'up\\dir' \"up\\dir \\\"\" a\\ b ''\nall data/*.cnf 'data/*' none*",
        **DATA,
    },
    "instances in R": {"more": 'instances = paste0("n", 1:3, c(" -x", ""))\ntestInstances = 8:9'},
    "instances from a sequence": {
        "more": 'instances = list("a", "b"); testInstances = seq(2, 9, 3)'
    },
    "options that have no effect here": {
        "more": "parallel = min(1, parallel::detectCores()); boundPar = 10; capping = NA\n"
        'targetRunnerData = list(day = format(Sys.time(), "%d")); seed = NA_integer_\n'
        'execDir = normalizePath(".")'
    },
    "another folder to work in": {
        "more": 'execDir = "arena"',
        "list": "../data/a.cnf\ndata/b.cnf",
        "arena/keep": "",
        **DATA,
    },
    "a launcher by its path": {
        "more": 'targetRunnerLauncher = "tools/start"\nexecDir = "./arena"',
        "tools/start": '#!/bin/sh\nexec sh "$@"',
        "target-runner": OTHER.removeprefix("#!/bin/sh"),
        "arena/keep": "",
    },
    "a launcher on the PATH": {"more": 'targetRunnerLauncher = "sh"; boundMax = 20'},
    "a command line": {
        "more": 'targetCmdline = "-i={instance} {size} -s {seed} $SETS {targetRunnerArgs} 2>&1"',
        "list": "first -k 2",
    },
    "an instance in quotes": {
        "more": "targetCmdline = \"{seed} '{instance}' '{bound}' {targetRunnerArgs}\"",
        "list": "my file.cnf -k $SETS",
    },
    "paths from the top scenario": {
        "more": 'source("base/usual.txt", local = TRUE)',
        "base/usual.txt": 'targetRunner = "./run.sh"\nsource("base/rest.txt", local = TRUE)',
        "base/rest.txt": 'parameterFile = "./parameters.txt"',
        "run.sh": OTHER,
        "base/run.sh": RUNNER,
        "base/parameters.txt": 'z "" i (1, 2)',
    },
    "paths worked out": {
        "more": 'include.scenario("base/usual.txt")\nexecDir = NA\n'
        'trainInstancesDir = paste(".", Sys.getenv("SETS"), sep = "/")',
        "base/usual.txt": 'targetRunner = file.path(getwd(), Sys.getenv("UNSET", "run.sh"))',
        "list": "a.cnf",
        "base/run.sh": OTHER,
        **DATA,
    },
    "switches and values": {
        "parameters": SPELLING,
        "start": "mode tiny big many json late\nfast 1e-6 -1e6 1e6 0.10 NA\n"
        "'very slow' 0.12345678 5.0 1 1e3 2 # rounded\n\"'in one'\" .5 0 7 1e3 3\n'' .5 0 7 1e3 4",
    },
    "names of our own fields": {
        "parameters": "\n".join(
            f'{name} "--{name} " i (1, 99)'
            for name in ("seed", "instance", "run", "instance_number", "configuration", "target")
        ),
        "start": "seed instance run instance_number configuration target\n11 12 13 14 15 16",
    },
    "bounds from other parameters": {
        "parameters": 'a "-a " i (5, 9)\nb "-b " i (5, 9) | a > 5\nc "-c " i (1, min(a, b))\n'
        'd "-d " r ("a / 2", \'max(a, 7)\')',
        "start": "a b c d\nr1 9 6 6 4.5\nr2 5 NA <NA> 7",
    },
    "any text for an inactive number": {
        "parameters": 'a "-a " i (1, 9)\nb "-b " r (0, 20) | a > 5',
        "start": "a b\n1 \"\"\n2 -\n3 NaN\n4 none\n6 ' 2.5'\n7 0x10",
    },
    "a forbidden start": {
        "parameters": 'size "-s " i (1, 50)\n[forbidden]\nsize > 40',
        "start": "size\n45\n6\n7",
    },
    "never active": {
        "parameters": 'kind "-k " c (one)\nx "-x " i (1, 9) | kind == "two"\n'
        'y "-y " i (1, 9) | is.na(x)\nz "-z " i (1, x)',
        "start": "x y z\nNA 4 NA",
    },
    "active only where it is forbidden, or rarely": {
        "parameters": 'kind "-k " c (a, b, c)\nx "-x " c (p, q) | kind == "c"\n'
        'n "-n " i (1, 1000000) | x == "p" | kind != "b"\ny "-y " i (1, 9) | n == 77\n'
        '[forbidden]\nkind == "c"\nx == "p" & n > 5',
        "start": "kind x n y\na NA 9 NA",
    },
}
PRINTS = [
    *(
        "echo 12; echo 0.5",
        "echo 12 >&2",
        "echo 12; echo 3 >&2",
        "printf '\\n -1.5e2\\t2\\r\\n\\n'",
    ),
    *("echo +.5", "echo 0x1A", "echo 5.", "echo 1 2 3", "echo cost 12", "echo 12 s", "echo 1,5"),
    *("echo slow >&2; echo 12", "echo 12; exit 1", "true", "echo NA", "echo NaN", "echo 1d2"),
    *("echo 12 -1", "echo 12 Inf", "echo 12 NaN", "echo Inf", "echo -inf 1", "echo 1_0"),
]
ALIKE["outputs"] = {
    "list": "\n".join(map(str, range(len(PRINTS)))),
    "target-runner": RUNNER
    + "case $4 in\n"
    + "".join(f"{k}) {code};;\n" for k, code in enumerate(PRINTS))
    + "esac",
}
REFUSED = {
    "a start above its range": {"start": "size\n51"},
    "a later start below its range": {"start": "size\n5\n0"},
    "a start that is empty": {"parameters": 'a "" i (1, 9)\nb "" i (1, 9)', "start": 'a b\n5 ""'},
    "a start that is not whole": {"start": "size\n1.5"},
    "a start beyond another parameter": {
        "parameters": 'a "" i (1, 9)\nb "" i (0, a)',
        "start": "a b\n2 3",
    },
    "a start without a value": {"parameters": 'a "" i (1, 9)\nb "" c (x, y)', "start": "a\n2"},
    "a command line without the seed": {"more": 'targetCmdline = "{instance} {targetRunnerArgs}"'},
    "a path from Windows": {"more": 'execDir = "C:\\data"'},
    "half a run": {"more": "maxExperiments = 200.5"},
    "a budget in words": {"more": 'maxExperiments = "many"'},
    "deterministic twice": {"more": "deterministic = 2"},
    "bounds that are not whole": {"parameters": 'a "" i (1, 2.5)'},
    "a bound from a categorical": {"parameters": 'a "" o (2, 4)\nb "" i (1, as.numeric(a))'},
    "a level twice": {"parameters": 'a "" c (x, y, x)'},
}
# Writes the cost of each initial configuration on each instance, or NA where irace would stop.
CALLING = """
library(irace)
for (folder in commandArgs(TRUE)) try(silent = TRUE, {
  setwd(folder)
  Sys.setenv(CALLS = file.path(folder, "theirs"))
  scenario <- checkScenario(readScenario("scenario.txt"))
  starts <- suppressWarnings(irace:::allConfigurationsInit(scenario))
  instances <- c(scenario$instances, scenario$testInstances)
  setwd(scenario$execDir)
  costs <- c()
  for (k in seq_len(nrow(starts))) for (j in seq_along(instances)) {
    run <- list(id_configuration = k, id_instance = j, seed = 7, instance = instances[[j]],
                configuration = as.list(starts[k, scenario$parameters$names, drop = FALSE]),
                bound = scenario$boundMax)
    output <- target_runner_default(run, scenario)
    cost <- tryCatch(check_output_target_runner(output, scenario)$cost, error = function(e) NA)
    costs <- c(costs, if (is.finite(cost)) cost else NA)
  }
  cat(costs, file = file.path(folder, "costs"))
})
"""


@pytest.fixture(scope="module")
def folders(irace4, tmp_path_factory):
    """Gives the folder of each scenario, after irace has been through it."""
    by_name = {
        name: write(tmp_path_factory.mktemp("scenario"), **{"start": "size\n5"} | files)
        for name, files in (ALIKE | REFUSED).items()
    }
    with patch.dict(os.environ, ENVIRONMENT):
        irace4(CALLING, *by_name.values())
    return by_name


@pytest.mark.parametrize("name", ALIKE)
def test_both_tools_make_the_same_calls_and_read_the_same_costs(folders, name):
    folder = folders[name]
    with patch.dict(os.environ, ENVIRONMENT):
        plan, _ = imported(folder)
    space = plan.target.space
    listed = tomllib.loads((folder / "study.toml").read_text())["strategy"].get("initial", [])
    made = outcomes(plan, folder / "ours", [space.baseline(), *map(space.with_defaults, listed)])
    costs = (folder / "costs").read_text().split()
    assert [outcome.value for outcome in made] == [None if c == "NA" else float(c) for c in costs]

    def with_full_paths(call):
        paths = (Path(call.folder, word or "\0") for word in call.words)
        pairs = zip(call.words, paths, strict=True)
        return call._replace(words=[p.resolve() if os.path.isfile(p) else w for w, p in pairs])

    ours, theirs = (list(map(with_full_paths, calls(folder / who))) for who in ("ours", "theirs"))
    assert ours == theirs


@pytest.mark.parametrize("name", REFUSED)
def test_both_tools_refuse(folders, name):
    assert not (folders[name] / "costs").exists()
    with pytest.raises(InputError):
        import_irace(folders[name])


def test_every_parameter_file_of_iraces_examples_reads_as_irace_reads_it(irace4):
    code = """home <- system.file(c("examples", "templates"), package = "irace")
    for (file in list.files(home, "^parameters", recursive = TRUE, full.names = TRUE)) {
        p <- try(suppressWarnings(irace::readParameters(file)), silent = TRUE)
        if (!inherits(p, "try-error")) for (name in p$names)
            cat("=", file, name, p$types[[name]], paste(p$domains[[name]]), "\\n", sep = "\\t")
    }"""
    theirs = [line.split("\t")[1:-1] for line in irace4(code).splitlines() if line[0] == "="]
    files = {row[0] for row in theirs}
    for file in files:
        ours = tomllib.loads(import_irace(Path(file)).text)["parameters"]
        rows = [row[1:] for row in theirs if row[0] == file]
        assert list(ours) == [row[0] for row in rows]
        for name, kind, *domain in rows:
            if kind in "co":
                assert ours[name]["levels"] == domain
                continue
            for end, written in zip((ours[name]["low"], ours[name]["high"]), domain, strict=True):
                if isinstance(end, str):
                    assert end == f"trunc({written})"
                else:
                    assert (end, isinstance(end, int)) == (float(written), kind == "i")
        study = Study(
            name="s", solver=lambda *_: 0, instances=["a"], parameters=ours, strategy={"runs": 999}
        )
        assert plan_of(study).runs()["tune"]
    assert len(files) >= 7


COMPARISONS = [
    *('c == "a"', 'c %in% c("a", "10")', "c == 5", "c > 10", "c == 'z'", "c %in% c(NA, 5)"),
    *("c %in% c(5, 10) == FALSE", "c == d", "c %in% c(d, 10)", "is.na(c)", "is.na(n + x)"),
    *("n %in% 2:3", "n * 2 + 1 >= 2^2", "-n^2 < -3", "n %% 2 == 0", "n %/% 2 == 1", 'n == "2"'),
    *("x >= 1e-1", "min(n, 2) > ceiling(x)", "9 - n - 2 + x - -1 > 6", "sqrt(n) > 1.5", "TRUE"),
    *(
        "c != 'a'",
        "'z' != c",
        "10 == c",
        "c == c('a')",
        "n %in% seq(1, 4, by = 2)",
        "as.logical(c)",
    ),
    *("as.numeric(c) > 6", "is.na(as.numeric(c))", "as.numeric(c) < as.numeric(d)"),
    *("as.numeric(d) * n > 12", "(n > 1) != TRUE", "n %in% c(1, NA)", "2 * x * n / 4 < 0.2"),
]


def conditions(rng, depth):
    if not depth:
        return rng.choice(COMPARISONS)
    parts = [conditions(rng, rng.randrange(depth)) for _ in range(rng.choice([2, 3]))]
    return rng.choice(["{}", "({})", "!({})"]).format(rng.choice([" & ", " | "]).join(parts))


def test_conditions_mean_what_they_mean_in_r_also_on_inactive_parameters(irace4):
    rng = random.Random(1)
    texts = [*COMPARISONS, *(f"!({text})" for text in COMPARISONS)]
    texts += [conditions(rng, 3) for _ in range(60)]
    values = {"c": ["a", "5", "10"], "d": ["5", "7"], "n": [1, 2, 3], "x": [0.05, 0.7]}
    code = """cases <- expand.grid(x = c(0.05, 0.7, NA), n = c(1:3, NA), d = c("5", "7", NA),
                                   c = c("a", "5", "10", NA), stringsAsFactors = FALSE)
    for (rule in parse(text = commandArgs(TRUE)))
        for (k in seq_len(nrow(cases)))
            cat(isTRUE(suppressWarnings(eval(rule, lapply(cases, `[`, k)))), "")"""
    theirs = iter(irace4(code, *texts).split())
    lines = 'c "" c (a, 5, 10)\nd "" c (5, 7)\nn "" i (1, 4)\nx "" r (0, 1)'
    parameters = read_parameters(lines, 4)
    declared = declare(parameters.tables).declared
    for text in texts:
        rule = Condition(parameters.translator().condition(expression(text, 1)), declared)
        for case in itertools.product(*([*some, None] for some in values.values())):
            params = {
                name: value for name, value in zip(values, case, strict=True) if value is not None
            }
            assert rule.holds(params) == (next(theirs) == "TRUE"), (text, params, rule.text)


def test_both_tools_run_the_example_and_call_its_runner_alike(irace4, tmp_path):
    home = shutil.copytree(EXAMPLES, tmp_path / "own") / "irace"
    runner = home / "target-runner"
    noted = runner.read_text().replace("\n", '\necho "$@" >> calls\n', 1)
    runner.write_text(noted.replace("python3 ", "echo length $seed; true "))  # it starts sooner
    irace4("irace::irace(irace::readScenario('scenario.txt'))", cwd=home)
    theirs = (home / "calls").read_text().splitlines()
    (home / "calls").unlink()
    (tmp_path / "s.toml").write_text(
        swarmtune("import-irace", home).stdout.replace("runs = 200", "runs = 40")
    )
    assert set(run_quickly(tmp_path / "s.toml", tmp_path).runs["status"]) == {"ok"}
    ours = (home / "calls").read_text().splitlines()

    def of_the_defaults(lines):
        words = (line.split() for line in lines if "--t0 1 --cooling 0.01 " in line)
        return {
            (number, Path(instance).resolve(), *rest) for _, number, _, instance, *rest in words
        }

    assert of_the_defaults(theirs) and of_the_defaults(theirs) <= of_the_defaults(ours)
    for lines in (theirs, ours):
        assert all(("--reach" in line) == ("--move=near" in line) for line in lines)
