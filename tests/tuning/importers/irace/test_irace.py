"""The import of a whole scenario, and what it refuses."""

import json
import tomllib
from contextlib import suppress

import pytest
from commands import swarmtune
from hypothesis import given, settings
from hypothesis import strategies as st
from studies import run_quickly

from tuning import InputError, Study
from tuning.importers.irace.study import import_irace
from tuning.study.planning import plan_of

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
        if name.endswith(".txt"):
            (folder / name).write_text(text, encoding, newline=newline)
        else:
            (folder / name).write_text(text)
    (folder / "target-runner").chmod(0o755)
    return folder / "scenario.txt"


def test_a_scenario_becomes_a_study_that_drives_its_target_runner(tmp_path):
    done = swarmtune("import-irace", write(tmp_path))
    assert "testType" in done.stderr
    file = tmp_path / "elsewhere/study.toml"
    file.parent.mkdir()
    file.write_text(done.stdout)
    checked = json.loads(swarmtune("check", file, "--json", "--try").stdout)
    assert checked["instances"] == {
        "train": ["in/a.txt --optimum 7", "in/a.txt"],
        "test": ["test/b.txt"],
    }
    assert (checked["seed"], checked["runs"]["tune"], checked["limits"]) == (
        5,
        2000,
        {"timeout": 60},
    )
    assert checked["parameters"]["sp.rate"].items() >= {"log": True, "digits": 3}.items()
    assert checked["parameters"]["ls"] == {"levels": ["0", "1", "10"], "ordered": True}
    assert {"algo": "as", "ls": "0", "sp.rate": 1, "ants": 8} in checked["strategy"]["initial"]
    assert (tmp_path / "calls").read_text() == (
        f"[0][1][{checked['try']['seed']}][{tmp_path}/in/a.txt][--optimum][7]"
        "[--max][min][--ls][1][--rate=0.5][--ants][20][-r3]\n"
    )
    assert checked["try"]["value"] == 1.5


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
        ({"scenario": "capping = 1"}, "line 1: capping needs.*Set boundMax"),
        ({"scenario": "maxExperiments = 90\nmaxTime = 9"}, "line 2: .*not both"),
        ({"scenario": "capping = 1; boundMax = 5\nboundPar = 0.5"}, "line 2: boundPar would"),
        (
            {"scenario": "maxTime = 9; boundMax = 5\ntargetCmdline = '{seed} {instance}'"},
            "line 2: targetCmdline: irace requires",
        ),
        ({"scenario": '\ntargetEvaluator = "./e"'}, "scenario.txt: line 2: targetEvaluator: "),
        ({"scenario": "targetRunner = function(e, s) { 1 }"}, "is an R function"),
        ({"scenario": "maxExperimets = 5"}, "line 1.*Did you mean 'maxExperiments'"),
        ({"scenario": 'seed = system("touch hit")'}, "R code that swarmtune cannot run"),
        ({"parameters": 'a "" x (1, 2)'}, "line 1: expected NAME"),
        ({"parameters": 'a "" i (1, 2) | b == 1'}, "line 1.*'b'"),
        ({"parameters": 'a "" r,log (0, 2)'}, "low must be above 0"),
        ({"parameters": 'a "" i (1, 9) | b > 2\nb "" i (1, 9) | a > 2'}, "circ"),
        ({"initial": "algo ls sp.rate ants\nas 0 1 NA"}, "line 2.*for ants; found NA"),
        ({"initial": "algo algo\nas as"}, "algo stands twice"),
        ({"initial": "algo ls sp.rate ants\nas 0 1 8\nas 0 1 8 9"}, "expected 4 values; found 5"),
        ({"train": "# none"}, "lists no instance"),
        ({"train": "it's"}, "train.txt.*open quote"),
        ({"scenario": "parameters = readParameters('p')"}, "List them in a parameterFile"),
        ({"scenario": "source('scenario.txt')"}, "include itself"),
        ({"scenario": "targetCmdline = '{seed} {instance} {targetRunnerArgs} | tail'"}, "shell"),
        ({"scenario": "targetCmdline = '{seed} {instance} \"{targetRunnerArgs}\"'"}, "alone"),
        ({"scenario": "targetCmdline = '{seed} {instance} -p={targetRunnerArgs}'"}, "alone"),
        ({"scenario": "", "parameters": 'a "\'f(" i (1, 9)\nb ")\'" i (1, 9)'}, "of a.*quote"),
    ],
)
def test_what_we_lack_or_cannot_read_is_named(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        import_irace(write(tmp_path, **changes))


PIECES = st.sampled_from(
    [
        *"()\"'|&!,#=-^:\n`\\ 0{}",
        *("%in%", "c(", "<-", "1e999", "NA", "ants", "algo", "1:1e9", "-1", "min(", "é", "\0"),
        *("[global]", "round(ants, 99)", "(" * 300, "TRUE", ",log", "source('scenario.txt')"),
        *("$A", "*", "~", "paste(", "is.na(", "+", "getwd()", "\\\n", "{seed}", "NULL", "c()"),
    ]
)


@settings(max_examples=200)
@given(
    st.sampled_from(["parameters", "scenario", "initial", "train"]),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 8), PIECES), min_size=1, max_size=3),
)
def test_a_damaged_file_gives_a_study_or_our_own_error(tmp_path_factory, name, edits):
    text = FILES[f"{name}.txt"]
    folder = tmp_path_factory.getbasetemp() / "damaged"
    for share, length, piece in edits:
        at = int(share * len(text))
        text = text[:at] + piece + text[at + length :]
    with suppress(InputError):
        (folder / "s.toml").write_text(import_irace(write(folder, **{name: text})).text)
        assert plan_of(Study.load(folder / "s.toml")).target.space.baseline()


@pytest.mark.parametrize(
    "files",
    [
        {"scenario": "maxExperimnts = 1\ndeterministic = 2\nbatchmode = 'sge'"},
        {"parameters": 'a "" i (1, 2)\nb "" x (1, 2)\na "" i (1, 2)\nc i (1, 2)'},
    ],
)
def test_all_the_mistakes_of_a_file_are_named_together(tmp_path, files):
    with pytest.raises(InputError) as refusal:
        import_irace(write(tmp_path, **files))
    assert [line.count("line ") for line in str(refusal.value).splitlines()] == [1, 1, 1]
