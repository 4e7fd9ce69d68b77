"""A study of a solver that has a profile: its space, its refusals, and its options file."""

import pytest
from commands import swarmtune
from models import OPTIMUM, write_model, write_toy
from stores import tracked
from studies import run_quickly

import tuning
from tuning import InputError, Study
from tuning.study.planning import plan_of

TOY = "toy_profile.py:Toy"


@pytest.fixture
def toy(tmp_path):
    """Gives a function that gives a study of the user's profile, with some keys changed."""
    write_toy(tmp_path, **{"models/a.toy": 1, "models/b.toy": 2, "models/notes.md": "no model"})
    keys = {"name": "s", "solver": TOY, "instances": ["models"], "limits": {"cutoff": 9}}
    return lambda **changes: Study(folder=tmp_path, **keys | changes)


def test_a_search_drops_idle_changes_and_wrong_answers_and_writes_the_solvers_file(
    toy, tmp_path, blank_store, caplog
):
    study = toy(parameters={"slack": 0.5}, strategy={"runs": 80, "batch": 8})
    result = run_quickly(study, tmp_path)
    assert "This version of toy cannot tune gone." in caplog.text
    assert set(result.runs["instance"]) == {"models/a.toy", "models/b.toy"}
    assert set(result.runs[result.runs["params.guess"].astype(bool)]["status"]) == {"wrong"}
    assert (
        result.confirmation["verdict"] == "better" and result.export()["versions"]["toy"] == "1.0"
    )
    native = swarmtune("export", result.folder, "--format", "native").stdout
    assert native.splitlines() == [
        "# For toy 1.0, from the swarmtune study s.",
        "# The verdict against the defaults: better.",
        "cuts = 0",
        "slack = 0.5",
    ]
    assert result.export_as("args") == "--cuts=0 --slack=0.5\n"
    assert "We chose cuts=0, and otherwise the defaults." in result.report().read_text()
    with pytest.raises(InputError, match="holds one parameter set"):
        result.export_as("native", top=2)

    blank_store(tmp_path)
    swarmtune("sync", result.folder)
    client, parent, _ = tracked(tmp_path / "mlflow.db", "s")
    assert "export-options.txt" in [file.path for file in client.list_artifacts(parent.info.run_id)]
    ablation = tuning.ablate(result.folder, local=True, tracking=False, progress=False)
    assert ablation["fewest"]["changes"] == {"cuts": 0}
    assert result.export_as("native") == native


def test_a_study_that_tunes_an_option_itself_tunes_no_other(toy):
    plan = plan_of(toy(parameters={"cuts": [0, 3], "mode": "quick"}, strategy={"kind": "grid"}))
    assert list(plan.target.space.combinations()) == [
        {"cuts": cuts, "mode": "quick"} for cuts in (0, 3)
    ]
    assert plan.target.space.baseline() == {"cuts": 2, "mode": "quick"}


def test_what_a_study_says_overrides_its_profile(toy):
    advised = plan_of(toy()).identity()
    assert advised["exact"] and advised["strategy"]["few_changes"]
    assert advised["objectives"]["seconds"]["remaining"] == "gap"
    own = toy(
        solver={"profile": TOY, "exact": False},
        objectives={"seconds": {"kind": "time"}},
        strategy={"few_changes": False},
    )
    identity = plan_of(own).identity()
    assert "exact" not in identity and "few_changes" not in identity["strategy"]
    assert identity["objectives"] == {"seconds": {"kind": "time"}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"parameters": {"cut": 1}}, "parameters.cut: unknown option 'cut'. Did you mean 'cuts'"),
        ({"parameters": {"cuts": 7}}, "toy refuses cuts = 7"),
        ({"parameters": {"cuts": 1.5}}, "cuts must be a whole number"),
        ({"parameters": {"seed": 1}}, "seed cannot be set"),
        ({"parameters": {"slack": [0, 1]}}, "changes what a right answer is"),
        ({"instances": ["models/c.toy"]}, "there is no file 'models/c.toy'"),
        ({"instances": ["models/*"]}, "models/notes.md is no model for toy: could not convert"),
        ({"instances": ["."]}, "holds no file that ends in .toy"),
        ({"limits": {}}, "a time needs a cutoff"),
        ({"limits": {"seconds": 1}}, 'Set direction = "maximize"'),
        ({"objectives": {"nodes": {"kind": "time"}}}, "cannot be stopped by `nodes`"),
        ({"solver": "toy_profile.py:Path"}, "Path is no subclass of tuning.Profile"),
        ({"solver": "toy_profile.py:Ty"}, "cannot be loaded: AttributeError"),
        ({"solver": "gone.py:Toy"}, "there is no file 'gone.py'"),
        ({"solver": "hihgs"}, "Did you mean 'highs'"),
    ],
)
def test_a_mistake_is_refused_before_any_run(toy, changes, message):
    with pytest.raises(InputError, match=message):
        plan_of(toy(**changes))


def test_a_model_that_crashes_the_solver_is_named(toy, tmp_path):
    (tmp_path / "models/c.toy").write_text("deadly")
    with pytest.raises(InputError, match=r"crashed, with status -6: it was reading models/c\.toy"):
        plan_of(toy())


def test_a_missing_solver_gets_its_install_line_and_another_version_is_not_resumed(
    toy, tmp_path, monkeypatch
):
    study = toy(parameters={"cuts": [0, 1]}, strategy={"kind": "grid"})
    run_quickly(study, tmp_path, stop_after=3)
    monkeypatch.setenv("TOY_VERSION", "2.0")
    with pytest.raises(InputError, match=r"toy was 1\.0 and is now 2\.0"):
        run_quickly(study, tmp_path)
    monkeypatch.setenv("TOY_VERSION", "none")
    with pytest.raises(InputError, match=r"toy is not installed \(no toy\). Install it: make toy"):
        plan_of(study)


@pytest.mark.parametrize(
    ("solver", "module", "line"),
    [("scip", "pyscipopt", "pip install pyscipopt"), ("cadical", "none", "apt install cadical")],
)
def test_our_profiles_have_install_lines(toy, tmp_path, monkeypatch, solver, module, line):
    (tmp_path / f"{module}.py").write_text("raise ImportError('it is not here')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match=f"{solver} is not installed .*Install it: {line}"):
        plan_of(toy(solver=solver))


def test_the_solvers_own_words_say_what_is_wrong_with_a_model(toy, tmp_path):
    (tmp_path / "cut.mps").write_text("NAME x\nROWS\n N cost\nCOLUMNS\n x")
    with pytest.raises(InputError, match=r"cut\.mps is no model for scip: .*error in line 5"):
        plan_of(toy(solver="scip", instances=["cut.mps"]))


@pytest.mark.parametrize(
    ("solver", "option", "fixed", "tolerance"),
    [
        ("highs", {"presolve": ["off", "on"]}, {"mip_rel_gap": 0.001, "threads": 2}, 0.00101),
        ("scip", {"heuristics": ["off", "fast"]}, {"limits/gap": 0.001}, 0.00101),
        ("cp-sat", {"cut_level": [0, 1]}, {"relative_gap_limit": 0.001}, 0.0011),
    ],
)
def test_a_whole_study_with_what_the_user_sets(toy, tmp_path, solver, option, fixed, tolerance):
    study = toy(
        solver=solver,
        instances=[write_model(solver, tmp_path, kind).name for kind in ("easy", "infeasible")],
        parameters=option | fixed,
        strategy={"kind": "grid", "replicates": 2},
    )
    plan = plan_of(study)
    assert plan.objectives.exact == pytest.approx(tolerance)
    assert plan.needs.cpus == fixed.get("threads", 1)
    result = run_quickly(study, tmp_path)
    assert set(result.runs["status"]) == {"ok"}
    assert set(result.runs["value"].dropna().astype(float).round()) == {OPTIMUM}
    assert all(name in result.export_as("native") for name in fixed)


def test_only_a_profile_has_an_options_file(grid):
    said = swarmtune("export", grid.folder, "--format", "native", status=2).stderr
    assert "only a profile has an options file of its own, and bfoa is none" in said
