"""The scenarios of SMAC 2, ParamILS and AClib, run as they are."""

import json
import random
import tomllib
from contextlib import suppress

import pytest
from commands import record_only, swarmtune
from studies import run_quickly

import tuning
from tuning import InputError, Study
from tuning.importers.scenarios import import_any
from tuning.study.planning import plan_of

SCENARIO = """\
algo = sh solver/wrap.sh "{x y}"
execdir = .
deterministic = 0
run_obj = runtime
overall_obj = PAR10
cutoff_time = 20
tunerTimeout = 400  # seconds
paramfile = ./solver/space.pcs
instance_file = sets/train.txt
test_instance_file = sets/test.txt
"""
# It takes `size` seconds, and exits as SAT solvers do.
WRAPPER = """\
printf '[%s]' "$@" >> calls; echo >> calls
for word; do [ "$last" = -size ] && size=$word; last=$word; done
echo "c starting"
if [ "$size" -gt "${4%.*}" ]; then echo "Result for ParamILS: TIMEOUT, $4, 0, 0, $6"
else echo "Result for ParamILS: SAT, $size, 0, $((100 - size)), $6"; fi
echo "c done"; exit 10
"""
FILES = {
    "scenarios/sat/easy/scenario.txt": SCENARIO,
    "solver/space.pcs": "size [1,30] [15]i\nmode {a,b} [a]\nseed {0.10} [0.10]\nseed | mode in {a}",
    "solver/wrap.sh": WRAPPER,
    "sets/train.txt": "data/a.cnf\n\nnamed\n",
    "sets/test.txt": "unseen\ndata/a.cnf\n",
    "data/a.cnf": "p cnf 1 1",
}
DEFAULTS = "[-size][15][-mode][a][-seed][0.10]\n"


def write(root, scenario=SCENARIO, **files):
    where = next(iter(FILES))
    for name, text in (FILES | {where: scenario} | files).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return root / where


def tried(root, *scenario, **files):
    """Gives what `check` finds, its notes, and the wrapper's arguments."""
    done = swarmtune("check", write(root, *scenario, **files), "--json", "--try")
    return json.loads(done.stdout), done.stderr, (root / "calls").read_text()


def test_a_run_is_charged_a_tenth_of_a_second_at_least(tmp_path):
    imported = import_any(write(tmp_path))
    assert tomllib.loads(imported.text)["strategy"]["time_floor"] == 0.1


def test_the_wrapper_is_called_as_smac_calls_it(tmp_path):
    checked, notes, call = tried(tmp_path, SCENARIO + "feature_file = f.csv\nvalidation = false")
    start = f"[{{x y}}][{tmp_path}/data/a.cnf][0][20][2147483647][{checked['try']['seed']}]"
    assert call == start + DEFAULTS and checked["try"]["seconds"] == 15
    assert checked["instances"] == {"train": ["data/a.cnf", "named"], "test": ["unseen"]}
    assert (checked["name"], checked["limits"], checked["strategy"]["time"]) == (
        "easy",
        {"cutoff": 20},
        400,
    )
    assert all(word in notes for word in ("feature file", "validation", "also for training"))


def test_a_feature_file_is_used(tmp_path):
    features = {"sets/f.csv": "INSTANCE_NAME, n, m\ndata/a.cnf, 1, -512\nunseen, 2, 3\nnamed, 5, 4"}
    scenario = write(tmp_path, SCENARIO + "feature_file = sets/f.csv", **features)
    assert plan_of(tuning.Study.load(scenario)).features.tolist() == [[-1], [1]]


def test_a_running_time_is_tuned_within_the_scenarios_budget(tmp_path):
    with record_only():
        done = tuning.run(write(tmp_path).parent, out=tmp_path, local=True, progress=False)
    tuned = done.runs.query("stage == 'tune'")
    assert done.params["size"] < 8 and 380 <= tuned["seconds"].sum() <= 440
    assert {"ok", "timeout"} <= set(tuned["status"]) and "failed" not in set(done.runs["status"])
    told = {float(call.split("][")[3]) for call in (tmp_path / "calls").read_text().splitlines()}
    assert min(told) < max(told) == 20


def test_a_quality_without_instances_is_tuned_and_its_import_is_the_same_study(tmp_path):
    keys = (
        "use-instances = false\nrunObj = QUALITY\nnumberOfRunsLimit = 25\npcs-file=solver/space.pcs"
    )
    scenario = write(tmp_path, f"{keys}\nalgo-exec sh solver/wrap.sh x")
    (tmp_path / "easy.toml").write_text(swarmtune("import", scenario).stdout)
    as_file, as_it_is = (plan_of(Study.load(file)) for file in (tmp_path / "easy.toml", scenario))
    assert as_file.identity() == as_it_is.identity() and as_file.is_deterministic
    assert run_quickly(scenario, tmp_path).params["size"] > 24
    assert (
        "[x][no_instance][0][2147483647][2147483647][-1][-size]" in (tmp_path / "calls").read_text()
    )


def test_a_wrapper_that_reads_switches_gets_them(tmp_path):
    line = '{"status": "SUCCESS", "cost": 1, "runtime": 0.25, "misc": ""}'
    wrapper = WRAPPER.split("\n")[0] + "\ncase $2 in --instance|--cutoff|--seed|--config) "
    wrapper += f"echo 'Result of this algorithm run: {line}';; esac"
    checked, notes, call = tried(tmp_path, **{"solver/wrap.sh": wrapper, "sets/train.txt": "i s"})
    start = f"[{{x y}}][--instance][i][--cutoff][20][--seed][{checked['try']['seed']}][--config]"
    assert call == start + DEFAULTS and checked["try"]["seconds"] == 0.25 and "specifics" in notes
    forced = import_any(write(tmp_path, SCENARIO + "call_form = named"))
    assert "--config" in tomllib.loads(forced.text)["solver"]["command"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("7 a\n8 b\n9 a", ["a", "b"]),
        ("7\n8", ["7", "8"]),
        ("a SAT\nb", [("a", "SAT"), ("b", "0")]),
        ("7\ta  SAT\r\n-1 b 3.5", [("a", "SAT"), ("b", "3.5")]),
        ('"7","a b", "x,y"\n8,c,0', [("a b", "x,y"), ("c", "0")]),
        ('"a b" SAT', [("a b", "SAT")]),
    ],
)
def test_an_instance_file_may_have_seeds_and_specifics(tmp_path, text, expected):
    scenario = write(tmp_path, **{"sets/train.txt": text})
    plan = plan_of(Study.load(scenario))
    assert [
        (instance.text, *instance.arguments) if instance.arguments else instance.text
        for instance in plan.train
    ] == expected
    has_specifics = isinstance(expected[0], tuple)
    assert plan.target.revision["command"][4] == ("{cutoff}" if has_specifics else "0")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run_obj = runlength", "cannot honour runlength"),
        ("overall_obj = median", "cannot honour median"),
        ("cutof_time = 5", "Did you mean 'cutoff_time'"),
        ("cutoff_time = soon", "expected a number"),
        ("wallclock-limit = 0", "above 0"),
        ("deterministic = perhaps", "true or false"),
        ("iteration-limit = 4", "cannot honour iteration-limit"),
        ("algo = ./a $(touch hit) | tee", "no shell runs"),
        ("paramfile = none.pcs", "none.pcs: cannot read it"),
        ("execdir = nowhere", "there is no folder"),
        ("instance_file = solver/space.pcs", r"space.pcs: line 1: expected \[SEED\] NAME"),
        ("search-subspace = mode=a", "cannot honour search-subspace"),
        ("multi_objectives = ['time', 'cost']", "has one cost"),
        ("instance_suffix = *.cnf", "no regular expression"),
        ("instance_file = solver", "several kinds: .pcs, .sh"),
        ("???", "expected KEY = VALUE"),
    ],
)
def test_what_cannot_be_honoured_is_refused_with_its_place(tmp_path, line, message):
    with pytest.raises(InputError, match=f"scenario.txt: line 11: .*{message}"):
        Study.load(write(tmp_path, SCENARIO + line))


def test_a_study_file_of_any_name_stays_one_and_a_parameter_file_imports_alone(tmp_path):
    write(
        tmp_path, 'solver = "bfoa"\ninstances = ["mkp-3x20-0.5-1"]\n[parameters]\nalgo = [1]\np = 2'
    )
    assert Study.load(tmp_path / "scenarios/sat/easy").solver == "bfoa"
    printed = swarmtune("import", tmp_path / "solver/space.pcs").stdout
    assert tomllib.loads(printed)["parameters"]["size"] == {"low": 1, "high": 30, "default": 15}
    for text in ("algo {a, b} [a]\np [1, 2] [1]", 'algo "-a " c (a, b)\np "-p " r (1, 2)'):
        (tmp_path / "space.txt").write_text(text)  # both names are also keys of a scenario
        assert "p" in tomllib.loads(import_any(tmp_path / "space.txt").text)["parameters"]


def test_a_damaged_scenario_gives_a_study_or_our_own_error(tmp_path):
    pieces = [*"\"'=#,\n\\${}*~ -0", "1e999", "nan", "..", "é", "9" * 400, "max", "$(", "A=1 "]
    rng = random.Random(0)
    accepted = 0
    for _ in range(80):
        name = rng.choice([next(iter(FILES)), "sets/train.txt"])
        text = FILES[name]
        at = rng.randrange(len(text))
        text = text[:at] + rng.choice(pieces) + text[at + rng.choice([0, 1, 4]) :]
        with suppress(InputError):
            accepted += bool(plan_of(Study.load(write(tmp_path, **{name: text}))).train)
    assert 10 < accepted < 70 and not (tmp_path / "calls").exists()


def test_many_names_that_are_no_files_give_few_warnings(tmp_path, caplog):
    names = "\n".join(f"gone/{k}.cnf" for k in range(50))
    assert len(plan_of(Study.load(write(tmp_path, **{"sets/train.txt": names}))).train) == 50
    assert caplog.text.count("is no file") == 5 and "gone/0.cnf" in caplog.text


def test_abort_ends_the_study(tmp_path):
    scenario = write(tmp_path, **{"solver/wrap.sh": "echo Result for SMAC: ABORT, 0, 0, 0, 1, why"})
    with pytest.raises(RuntimeError, match=r"asks to end the tuning.*why"):
        run_quickly(scenario, tmp_path)


def study_of(root, *scenario, **files):
    return tomllib.loads(import_any(write(root, *scenario, **files)).text)


def test_all_the_mistakes_of_a_scenario_are_named_together(tmp_path):
    lines = "colour = 1\ntae = ipc\ndeterministic = 2\ncutoff = x\noverall_obj = q90\np = no.pcs"
    with pytest.raises(InputError) as refusal:
        study_of(tmp_path, SCENARIO + lines)
    places = [line.split(": ")[1] for line in str(refusal.value).splitlines()]
    assert places == [f"line {number}" for number in range(11, 17)]


def test_other_spellings_and_the_keys_of_smacs_own_work_are_accepted(tmp_path):
    lines = """tunertime-limit = 600
        countSMACTimeAsTunerTime = false
        rf-split-min = 5
        validateOnlyLastIncumbent = true
        multi_objectives = ['cost']
        par_factor = 10.0
        save_results_instantly = True
        wallclock_limit = inf
        feature_fn = None
        sls_n_steps_plateau_walk = 10"""
    study = study_of(tmp_path, SCENARIO + lines)
    assert study == study_of(tmp_path, SCENARIO.replace("400", "600"))


@pytest.mark.parametrize("line", ["", "deterministic = 1"])
@pytest.mark.parametrize(("listed", "seed"), [("4 a\n5 a", "{seed}"), ("-1 a\n-1 b", "-1")])
def test_a_list_with_seeds_says_that_the_solver_needs_them(tmp_path, line, listed, seed):
    scenario = SCENARIO.replace("deterministic = 0", line)
    solver = study_of(tmp_path, scenario, **{"sets/train.txt": listed})["solver"]
    assert solver["command"][-2] == seed and ("deterministic" in solver) == (seed == "-1")


@pytest.mark.parametrize(
    ("line", "train", "test"),
    [
        ("instance-regex = \\.w?cnf", ["a.cnf"], ["b.cnf", "c.wcnf"]),
        ("instance_suffix = cnf\ntest_instance_suffix = sol", ["a.cnf"], ["b.sol"]),
        ("test_instances = bare", ["a.cnf"], ["d"]),
    ],
)
def test_a_folder_of_instances_is_filtered_and_not_entered(tmp_path, line, train, test):
    names = "in/a.cnf in/README in/old/z.cnf out/b.cnf out/b.sol out/c.wcnf out/README bare/d"
    scenario = f"{SCENARIO}instances = in\ntest_instances = out\n{line}"
    instances = study_of(tmp_path, scenario, **{name: name for name in names.split()})["instances"]
    found = [[name.split("/")[-1] for name in instances[role]] for role in ("train", "test")]
    assert found == [train, test]


QUALITY = "algo = sh solver/wrap.sh\np = solver/space.pcs\nrun_obj = quality\n"


@pytest.mark.parametrize(
    ("lines", "timeout"),
    [
        ("cutoff = 3", 30),
        ("cutoff = 0.01", 5),
        ("cutoff = 3\nkill-run-exceeding-captime-factor = 4", 12),
        ("cutoff = 3\nkill-run-exceeding-captime = false", None),
        ("cutoff = 30\nwallclock_limit = 100", 100),
        ("wallclock_limit = 100", 100),
        ("cutoff = 1e12", None),
    ],
)
def test_a_run_for_quality_may_not_hang(tmp_path, lines, timeout):
    assert plan_of(Study.load(write(tmp_path, QUALITY + lines))).timeout == timeout


def test_a_scenario_that_began_without_a_timeout_resumes(tmp_path):
    files = {"solver/wrap.sh": "echo Result for SMAC: SAT, 1, 0, $7, 0"}
    lines = QUALITY + "cutoff = 3\nruncount_limit = 20\n"
    before = run_quickly(
        write(tmp_path, lines + "kill-run-exceeding-captime = 0", **files), tmp_path
    )
    assert len(run_quickly(write(tmp_path, lines, **files), tmp_path).runs) == len(before.runs)


def test_a_timeouts_placeholder_does_not_win(tmp_path):
    wrapper = '[ "$7" -gt 22 ] && line="TIMEOUT, 3, 0, -1" || line="SAT, 1, 0, $((50 - $7))"\n'
    files = {"solver/wrap.sh": wrapper + 'echo "Result for SMAC: $line, 0"'}
    done = run_quickly(write(tmp_path, QUALITY + "runcount_limit = 25", **files), tmp_path)
    assert 15 < done.params["size"] <= 22 and "failed" in set(done.runs["status"])
