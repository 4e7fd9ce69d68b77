"""irace's options for running time, and its AClib mode."""

import json
import tomllib

import pytest
from commands import swarmtune
from scenarios import RUNNER, calls, imported, write
from studies import run_quickly

from tuning import InputError
from tuning.importers.irace.study import import_irace
from tuning.runs.blocks import Stage

LISTED = 'trainInstancesFile = "list.txt"\nlogFile = ""\n'
# It takes `size` units of time. `[` would refuse a bound that is not whole.
TIMED = RUNNER + "time=$7; [ $7 -lt $5 ] || time=$5; [ $5 -gt 0 ] && echo $time $time\n"
ACLIB = (
    RUNNER
    + """echo 'Result of this algorithm run: {"status": "SUCCESS", "cost": 2.5, \
"runtime": 1.5}'; echo 'Result for ParamILS: SAT, 1.5, 0, 2.5, 7'"""
)
CASES = {
    "maxTime = 500; boundMax = 20": True,
    "maxTime = 500; boundMax = 20; capping = 0": False,
    "maxTime = 500": False,
    "maxExperiments = 200; boundMax = 20": False,
    "maxExperiments = 200; boundMax = 20; capping = TRUE": True,
    "maxTime = 500; boundMax = 20; aclib = 1": True,
    "maxExperiments = 200; aclib = 1": False,
}
CALLING = """
library(irace)
for (folder in commandArgs(TRUE)) {
  setwd(folder)
  Sys.setenv(CALLS = file.path(folder, "theirs"))
  scenario <- checkScenario(readScenario("scenario.txt"))
  start <- irace:::allConfigurationsInit(scenario)[1, scenario$parameters$names]
  run <- list(id_configuration = 0, id_instance = 1, seed = 7, instance = "first",
              configuration = as.list(start), bound = scenario$boundMax)
  output <- if (scenario$aclib) irace:::target_runner_aclib(run, scenario)
            else target_runner_default(run, scenario)
  cat(as.integer(scenario$capping), output$cost, output$time, file = "found")
}
"""


def test_both_tools_cap_call_and_read_alike(irace4, tmp_path):
    folders = [
        write(
            tmp_path / str(k),
            scenario=LISTED + options,
            parameters='size "s" i (1, 50)\nrate "-r=" r (0, 1)\noff "o" i (1, 9) | size > 9',
            start="size rate off\n5 0.123456789 NA",
            **{"target-runner": ACLIB if "aclib" in options else RUNNER + "echo 2.5 1.5"},
        )
        for k, options in enumerate(CASES)
    ]
    irace4(CALLING, *folders)
    for folder, (options, is_capped) in zip(folders, CASES.items(), strict=True):
        done = swarmtune("check", folder, "--json", "--try", env={"CALLS": str(folder / "ours")})
        checked = json.loads(done.stdout)
        assert (folder / "found").read_text() == f"{is_capped:d} 2.5 1.5"
        assert ("cutoff" in checked["limits"], checked["try"]["value"]) == (is_capped, 2.5)
        assert "maxTime" not in options or checked["try"]["seconds"] == 1.5
        [ours] = calls(folder / "ours")
        [theirs] = calls(folder / "theirs")
        seed = str(checked["try"]["seed"])
        assert ours.words == [seed if word == "7" else word for word in theirs.words]


def test_capping_passes_whole_bounds_and_keeps_to_maxtime(tmp_path, monkeypatch):
    monkeypatch.setenv("CALLS", str(tmp_path / "log"))
    options = LISTED + "maxTime = 600; boundMax = 30; boundPar = 10; blockSize = 2"
    write(tmp_path, scenario=options, list="a\nb", **{"target-runner": TIMED})
    plan, notes = imported(tmp_path)
    objective = plan.objectives.lead
    assert (objective.cutoff, objective.settings.penalty) == (
        30,
        10,
    ) and "blockSize" in notes
    done = run_quickly(tmp_path / "scenario.txt", tmp_path)
    tuned = done.runs.query("stage == 'tune'")
    assert done.params["size"] < 10 and 570 <= tuned["value"].sum() <= 660
    assert "capped" in set(tuned["status"]) and "failed" not in set(done.runs["status"])
    bounds = {call.words[4] for call in calls(tmp_path / "log")}
    assert {"30"} < bounds <= set(map(str, range(1, 31)))


def test_the_places_in_a_block_are_classes_that_the_search_keeps_in_balance(tmp_path):
    names = [form.format(k) for k in range(4) for form in ("a{}", "b{} -x", "c{}")]
    write(tmp_path, scenario=LISTED + "blockSize = 3", list="\n".join(names))
    plan, notes = imported(tmp_path)
    order = [plan.train[plan.instance_of(Stage.TUNE, block)].name[0] for block in range(12)]
    assert "its class" in notes and all(set(order[k : k + 3]) == set("abc") for k in (0, 3, 6, 9))


@pytest.mark.parametrize(("option", "floor"), [("", 0.01), ("minMeasurableTime = 0.5", 0.5)])
def test_a_run_is_charged_the_least_measurable_time(tmp_path, option, floor):
    write(tmp_path, scenario=f"{LISTED}maxTime = 300\n{option}")
    assert tomllib.loads(import_irace(tmp_path).text)["strategy"]["time_floor"] == floor


def test_maxtime_without_capping_sums_the_printed_times(tmp_path):
    write(tmp_path, scenario=LISTED + "maxTime = 300", **{"target-runner": RUNNER + "echo $6 10"})
    assert "objectives" not in tomllib.loads(import_irace(tmp_path).text)
    assert len(run_quickly(tmp_path, tmp_path).runs.query("stage == 'tune'")) == pytest.approx(
        30, abs=1
    )
    write(tmp_path, scenario=LISTED + "maxTime = 300")
    assert "a cost and a time are needed" in swarmtune("check", tmp_path, "--try", status=1).stderr


SCORED = {
    "more": 'targetEvaluator = "./judge"',
    "target-runner": "#!/bin/sh\necho $(($6 * 2)) > c$1-$2-$3.out; echo 0.5",
}
JUDGE = """#!/bin/sh
error() { echo "$0: $@"; exit 1; }
FILE="c$1-$2-$3.out"
COUNT="$5"
shift 5 || error "too few"
IDS=$*
grep -e '^[0-9]*$' "$FILE" && rm "$FILE"
"""


def test_a_target_evaluator_gives_the_cost_and_the_runner_the_time(tmp_path):
    timed = {"scenario": LISTED + "maxTime = 50\n", "start": "size\n7"} | SCORED
    done = swarmtune("check", write(tmp_path, **timed, **{"./judge": JUDGE}), "--json", "--try")
    checked = json.loads(done.stdout)
    assert (checked["try"]["value"], checked["try"]["seconds"]) == (14, 0.5)
    assert "judge" in checked["files"] and not list(tmp_path.glob("*.out"))
    assert f"$ ./judge 0 1 {checked['try']['seed']} first 1 0\n" in checked["try"]["output"]
    write(tmp_path, **SCORED, **{"./judge": "#!/bin/sh"})  # the time must not pass for the cost
    assert "the scorer printed nothing" in swarmtune("check", tmp_path, "--try", status=1).stderr


@pytest.mark.parametrize(
    ("judge", "is_alone"),
    [
        ("#!/usr/bin/env python3\nimport sys\nc, i, s = sys.argv[1:4]", True),
        ("#!/usr/bin/env python3\nimport sys\nothers = sys.argv[6:]", False),
        (JUDGE + "for id in $IDS; do cat c$id.out; done", False),
        ("#!/bin/bash\nsort c*-$2.out | head -1", False),
        ("#!/usr/bin/env Rscript\ncat(1)", False),
    ],
    ids=range(5),
)
def test_a_target_evaluator_that_may_compare_runs_needs_the_users_word(tmp_path, judge, is_alone):
    write(tmp_path, **SCORED, **{"./judge": judge})
    if not is_alone:
        with pytest.raises(InputError, match=r"line 4: targetEvaluator: .*\.evaluatesEachRunAlone"):
            import_irace(tmp_path)
        write(tmp_path, 'targetEvaluator = "./judge"\n.evaluatesEachRunAlone = TRUE')
    assert tomllib.loads(import_irace(tmp_path).text)["solver"]["scorer"][0] == "./judge"
