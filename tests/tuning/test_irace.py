"""irace's files, checked against irace and R themselves where they are installed."""

import itertools
import json
import shutil
import subprocess
import tomllib
from contextlib import suppress
from pathlib import Path

import pytest
from commands import swarmtune
from hypothesis import given, settings
from hypothesis import strategies as st
from studies import run_quickly

from solvers.conditions import Condition
from tuning import InputError, Study
from tuning.importers.irace.parameters import read_parameters
from tuning.importers.irace.study import import_irace
from tuning.importers.irace.syntax import expression
from tuning.strategies.registry import plan_of
from tuning.targets.declarations import declare

EXAMPLES = Path(__file__).parents[2] / "experiments/own"
PARAMETERS = """
# name   switch       type   values
algo     "--"         c      (as, "max min", acs)   # a comment
ls       "--ls "      o      (0, 1, 10)
sp.rate  "--rate="    r,log  (0.001, 10)
ants     "--ants "    i,log  (5, 100)
rank     "-r"         i      (1, "ants")            | algo %in% c("acs", "max min") && !(ls == 0)
flag     ""           c      ("--fast", "")         | ants > 10L || ls == 1

[forbidden]
(algo == "as") & (ants < 7)

[global]
digits = 3
"""
SCENARIO = """
.budget <- 1000L
maxExperiments <- 2 * .budget
parameterFile = "./parameters.txt"  # in this folder
trainInstancesDir = "in"; trainInstancesFile = 'train.txt'
testInstancesDir = "test"
configurationsFile = "initial.txt"
seed = 5
targetRunnerTimeout = 60
testType = "t-test"
"""
FILES = {
    "parameters.txt": PARAMETERS,
    "scenario.txt": SCENARIO,
    "train.txt": "# two of one file\na.txt --optimum 7\na.txt\n\n",
    "initial.txt": 'algo ls sp.rate ants rank flag\n"max min" 1 0.5 20 3 ""\nas 0 1 8 NA NA\n',
    "in/a.txt": "a",
    "test/b.txt": "b",
    "target-runner": "#!/bin/sh\nprintf '[%s]' \"$@\" >> calls; echo >> calls; echo 1.5 0.1\n",
}


def write(folder, encoding="utf-8", newline="\n", **changes):
    for name, text in (FILES | {f"{key}.txt": text for key, text in changes.items()}).items():
        (folder / name).parent.mkdir(exist_ok=True)
        as_typed = (encoding, None, newline) if name.endswith(".txt") else ()
        (folder / name).write_text(text, *as_typed)
    (folder / "target-runner").chmod(0o755)
    return folder / "scenario.txt"


def in_r(code, *arguments, cwd=None):
    words = ["Rscript", "-", *map(str, arguments)]
    return subprocess.check_output(words, input=code, text=True, cwd=cwd)


def test_a_scenario_becomes_a_study_that_drives_its_target_runner(tmp_path):
    done = swarmtune("import-irace", write(tmp_path))
    assert "testType" in done.stderr
    (file := tmp_path / "elsewhere/study.toml").parent.mkdir()
    file.write_text(done.stdout)
    found = json.loads(swarmtune("check", file, "--json", "--try").stdout)
    assert found["instances"] == {
        "train": ["in/a.txt --optimum 7", "in/a.txt"],
        "test": ["test/b.txt"],
    }
    assert (found["seed"], found["runs"]["tune"], found["limits"]) == (5, 2000, {"timeout": 60})
    assert found["parameters"]["sp.rate"].items() >= {"log": True, "digits": 3}.items()
    assert found["parameters"]["ls"] == {"levels": ["0", "1", "10"], "ordered": True}
    assert {"algo": "as", "ls": "0", "sp.rate": 1, "ants": 8} in found["strategy"]["initial"]
    assert (tmp_path / "calls").read_text() == (
        f"[0][1][{found['try']['seed']}][{tmp_path}/in/a.txt][--optimum][7]"
        "[--max][min][--ls][1][--rate=0.5][--ants][20][-r3]\n"
    )
    assert found["try"]["value"] == 1.5


def test_every_configuration_keeps_the_scenarios_rules(tmp_path):
    scenario = write(tmp_path, scenario=SCENARIO.replace("1000L", "40L"))
    (tmp_path / "s.toml").write_text(import_irace(scenario).text)
    runs = run_quickly(tmp_path / "s.toml", tmp_path).runs
    runs.columns = runs.columns.str.removeprefix("params.")
    assert runs["rank"].notna().equals((runs["algo"] != "as") & (runs["ls"] != "0"))
    assert runs["flag"].notna().equals((runs["ants"] > 10) | (runs["ls"] == "1"))
    ranked = runs.dropna(subset="rank")
    assert (ranked["rank"] <= ranked["ants"]).all() and ranked["rank"].nunique() > 5
    assert runs.query("algo == 'as' and ants < 7").empty


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_windows_files_read_the_same(tmp_path, encoding):
    plain = import_irace(write(tmp_path))
    tabbed = PARAMETERS.replace("   ", "\t") + "# née"
    assert import_irace(write(tmp_path, encoding, "\r\n", parameters=tabbed)) == plain


def test_irace_4s_launcher_and_command_line(tmp_path):
    more = 'targetRunnerLauncher = "sh"\ntargetCmdline = "-e {targetRunner} --seed {seed} '
    more += '-i {instance} {targetRunnerArgs}"'
    text = import_irace(write(tmp_path, scenario=SCENARIO + more)).text
    assert tomllib.loads(text)["solver"]["command"][:7] == [
        *("sh", "-e", "./target-runner", "--seed", "{seed}", "-i", "{instance}")
    ]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"scenario": "capping = 1"}, "no adaptive capping"),
        ({"scenario": "capping <- TRUE\nmaxTime = 9"}, "capping.*\n.*no time budget"),
        ({"scenario": 'targetEvaluator = "./e"'}, "no target evaluator"),
        ({"scenario": "targetRunner = function(e, s) { 1 }"}, "is an R function"),
        ({"scenario": "maxExperimets = 5"}, "line 1.*Did you mean 'maxExperiments'"),
        ({"scenario": 'seed = system("touch hit")'}, "R code that swarmtune cannot run"),
        ({"parameters": 'a "" x (1, 2)'}, "line 1: expected NAME"),
        ({"parameters": 'a "" i (1, 2) | b == 1'}, "line 1.*'b'"),
        ({"parameters": 'a "" r,log (0, 2)'}, "low must be above 0"),
        ({"parameters": 'a "" i (1, 9) | b > 2\nb "" i (1, 9) | a > 2'}, "circ"),
        ({"initial": "algo ls sp.rate ants\nas 0 1 6"}, "configuration 1 is forbidden"),
    ],
)
def test_what_we_lack_or_cannot_read_is_named(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        import_irace(write(tmp_path, **changes))


def test_every_parameter_file_of_iraces_examples_reads_as_irace_reads_it(irace, tmp_path):
    home = Path(in_r('cat(system.file(package = "irace"))'))
    files = [f for f in home.glob("[et][xe]*/**/*") if f.name.startswith("parameters")]
    code = """for (file in commandArgs(TRUE)) {
        p <- irace::readParameters(file)
        for (name in p$names) cat(file, name, p$types[[name]], p$domain[[name]], "\\n", sep = "\\t")
    }"""
    theirs = [line.split("\t")[:-1] for line in in_r(code, *files).splitlines()]
    for file in files:
        ours = tomllib.loads(import_irace(file).text)["parameters"]
        rows = [row[1:] for row in theirs if row[0] == str(file)]
        assert list(ours) == [row[0] for row in rows]
        for name, kind, *domain in rows:
            if kind in "co":
                assert ours[name]["levels"] == domain
            else:
                ends = [ours[name]["low"], ours[name]["high"]]
                assert ends == list(map(float, domain))
                assert all(isinstance(end, int) == (kind == "i") for end in ends)
        own = Study(
            name="s", solver=lambda *_: 0, instances=["a"], parameters=ours, strategy={"runs": 999}
        )
        assert plan_of(own).runs()["tune"]
    assert len(files) >= 7


CONDITIONS = [
    'c == "a" | n > 2 & x < 0.5',
    '!c %in% c("a", "10")',
    "!(c == 5) || !(n %in% 2:3)",
    "c > 10",
    "c != 5 && n * 2 + 1 >= 2^2",
    "-n^2 < -3",
    "n %% 2 == 0 & !(x >= 1e-1)",
    "n %/% 2 == 1",
    "min(n, 2) > ceiling(x)",
    'n == "2"',
    "c %in% c(5, 10) == FALSE",
    "c == 'z'",
    "TRUE",
]


def test_conditions_mean_what_they_mean_in_r(irace):
    found = read_parameters('c "" c (a, 5, 10)\nn "" i (1, 4)\nx "" r (0, 1)', 4)
    declared = declare(found.tables).declared
    cases = list(itertools.product(["a", "5", "10"], range(1, 5), [0.05, 0.1, 0.7]))
    lines = (
        f"c <- '{c}'; n <- {n}; x <- {x}; cat({', '.join(CONDITIONS)}, '')" for c, n, x in cases
    )
    theirs = iter(in_r("\n".join(lines)).split())
    ours = [Condition(found.translator().condition(expression(t, 1)), declared) for t in CONDITIONS]
    for case, rule in itertools.product(cases, ours):
        holds = rule.holds(dict(zip("cnx", case, strict=True)))
        assert holds == (next(theirs) == "TRUE"), (case, rule.text)


def test_both_tools_run_the_example_and_call_its_runner_alike(irace, tmp_path):
    home = shutil.copytree(EXAMPLES, tmp_path / "own") / "irace"
    runner, scenario = home / "target-runner", home / "scenario.txt"
    runner.write_text(runner.read_text().replace("\n", '\necho "$@" >> calls\n', 1))
    solver = home.parent / "anneal.py"
    solver.write_text(solver.read_text().replace("STEPS = 10_000", "STEPS = 100"))
    runner.write_text(runner.read_text().replace("python3 ", "python3 -S "))  # it starts sooner
    in_r("irace::irace(irace::readScenario('scenario.txt'), irace::readParameters("
         "'parameters.txt', digits = 5))", cwd=home)  # fmt: skip
    theirs = (home / "calls").read_text().splitlines()
    (home / "calls").unlink()
    (tmp_path / "s.toml").write_text(
        swarmtune("import-irace", scenario).stdout.replace("runs = 200", "runs = 40")
    )
    assert set(run_quickly(tmp_path / "s.toml", tmp_path).runs["status"]) == {"ok"}
    ours = (home / "calls").read_text().splitlines()

    def of_the_defaults(calls):
        ends = (call.split()[3:] for call in calls if "--t0 1 --cooling 0.01 " in call)
        return {(Path(instance).resolve(), *rest) for instance, *rest in ends}

    assert of_the_defaults(theirs) and of_the_defaults(theirs) <= of_the_defaults(ours)
    for calls in (theirs, ours):
        assert all(("--reach" in call) == ("--move=near" in call) for call in calls)


PIECES = st.sampled_from(
    [
        *"()\"'|&!,#=-^:\n`\\ 0{}",
        *("%in%", "c(", "<-", "1e999", "NA", "ants", "algo", "1:1e9", "-1", "min(", "é", "\0"),
        *("[global]", "round(ants, 99)", "(" * 300, "TRUE", ",log", "source('scenario.txt')"),
    ]
)


@settings(max_examples=200)
@given(
    st.sampled_from(["parameters", "scenario", "initial", "train"]),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 8), PIECES), min_size=1, max_size=3),
)
def test_a_damaged_file_gives_a_study_or_our_own_error(tmp_path_factory, name, edits):
    text, folder = FILES[f"{name}.txt"], tmp_path_factory.getbasetemp() / "damaged"
    for share, length, piece in edits:
        text = text[: (at := int(share * len(text)))] + piece + text[at + length :]
    with suppress(InputError):
        (folder / "s.toml").write_text(import_irace(write(folder, **{name: text})).text)
        assert plan_of(Study.load(folder / "s.toml")).target.space.baseline()
