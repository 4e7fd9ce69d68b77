"""What each of our profiles promises, with the real solver."""

import gzip
import subprocess
from pathlib import Path

import highspy
import numpy as np
import pyscipopt
import pytest
from hypothesis import given
from hypothesis import strategies as st
from models import OPTIMUM, write_model

from tuning import InputError, Profile
from tuning.profiles import cadical, cp_sat, highs
from tuning.runs.curve import curve_in
from tuning.targets.profile import questions
from tuning.targets.profile.loading import SHIPPED, load, source_of
from tuning.targets.profile.options import Options

QUADRATIC = """
Minimize
 2 x + 3 y - z + [ 2 x^2 + 2 x * y + 4 y^2 + 2 z^2 ] / 2
Subject To
 x + y + z >= 4
 x - y <= 1
End
"""
SEMI_CONTINUOUS = """
Minimize
 3 x + 2 y + z
Subject To
 x + y + z >= 4
Bounds
 2 <= x <= 9
 5 <= y <= 9
 z <= 3
Semi-Continuous
 x y
End
"""


@pytest.fixture(params=SHIPPED)
def profile(request, program):
    if request.param == "cadical":
        program("cadical")
    return load(source_of(request.param, Path()))


def extremes(profile):
    """Gives configurations that together have each level of the space."""
    tables = questions.inspection(profile, {}, {}).parameters
    levels = {name: table["levels"] for name, table in tables.items()}
    most = max(map(len, levels.values()))
    return [{name: own[k % len(own)] for name, own in levels.items()} for k in range(most)]


def test_the_installed_solver_has_its_whole_space_which_changes_no_answer(profile):
    found = questions.inspection(profile, {}, {})
    options = Options(profile)
    assert set(profile.space) - set(found.implicit) <= {"mip_find_analytic_centre"}  # of 1.16.1
    assert found.starts == list(profile.starts)
    for name in found.implicit:
        entry = profile.space[name]
        written = entry["levels"] if isinstance(entry, dict) else entry
        assert found.parameters[name]["levels"] == written  # so the default is among them
        assert not options.changes_answers(name) and not options.is_reserved(name)


def test_every_level_and_seed_gives_the_checked_optimum(profile, tmp_path):
    model = str(write_model(profile.name, tmp_path))
    assert profile.check(model) == (None if profile.name == "cadical" else "maximize")
    for seed, options in enumerate([*extremes(profile), *profile.starts]):
        figures = profile.solve(options, model, 2**31 - 1 - seed, {"seconds": 60})
        assert figures["solved"] and figures["correct"] and figures["seconds"] >= 0
        assert figures["value"] == pytest.approx(1 if profile.name == "cadical" else OPTIMUM)


def test_its_curve_rises_to_the_optimum_within_its_seconds(profile, tmp_path):
    figures = profile.solve({}, str(write_model(profile.name, tmp_path)), 1, {"seconds": 60})
    if profile.name == "cadical":  # a formula has no value to improve
        assert "curve" not in figures
        return
    efforts, values = zip(*curve_in(figures["curve"]), strict=True)
    assert list(values) == sorted(values) and values[-1] == pytest.approx(OPTIMUM)
    assert efforts[-1] <= figures["seconds"] + 0.01


def test_an_infeasible_model_is_solved_without_a_value(profile, tmp_path):
    figures = profile.solve({}, str(write_model(profile.name, tmp_path, "infeasible")), 1, {})
    assert figures["solved"] and "value" not in figures and "correct" not in figures


def test_each_clock_stops_a_hard_model_which_leaves_a_gap(profile, tmp_path):
    model = str(write_model(profile.name, tmp_path, "hard"))
    options = {profile.threads: 1} if profile.threads else {}
    for clock in profile.clocks:
        limit = {"seconds": 0.5, "work": 0.05, "conflicts": 500}[clock]
        figures = profile.solve(options, model, 1, {clock: limit})
        assert not figures["solved"] and figures.get("correct", True)
        assert clock == "seconds" or limit <= figures[clock] < 2 * limit
        assert profile.name == "cadical" or 0 < figures.get("gap", 1) <= 1


def test_it_reads_back_the_options_file_that_it_writes(profile):
    options = Options(profile)
    for start in profile.starts:
        text = questions.options_text(profile, start, ["a study\nlimits/gap = 1"])
        read = profile.parse_options(text)
        typed = {name: options.value(name, value) for name, value in read.items()}
        assert "limits/gap" not in typed
        assert profile.format_options(typed) in text


@pytest.mark.parametrize("content", [b"", b"hello world\n", bytes(range(256))])
def test_a_file_that_is_no_model_is_named(profile, tmp_path, content):
    (file := tmp_path / f"bad{profile.suffixes[0]}").write_bytes(content)
    with pytest.raises(InputError, match=f"^bad is no model for {profile.name}: ."):
        questions.directions(profile, {"bad": str(file)})


def test_highs_and_scip_read_their_files_and_scips_has_all_that_a_preset_sets(tmp_path):
    file = tmp_path / "options.set"
    file.write_text(questions.options_text(highs.Highs(), highs.Highs.starts[0], ["note"]))
    solver = highspy.Highs()
    assert solver.readOptions(str(file)) == highspy.HighsStatus.kOk
    assert solver.getOptionValue("mip_pool_soft_limit")[1] == 30

    scip = load(source_of("scip", tmp_path))
    options = {"separating": "off", "separating/gomory/freq": 10, "lp/pricing": "q"}
    file.write_text(questions.options_text(scip, options | {"conflict/enable": False}, ["note"]))
    expected = pyscipopt.Model()
    expected.setSeparating(pyscipopt.SCIP_PARAMSETTING.OFF)
    expected.setParams({"separating/gomory/freq": 10, "lp/pricing": "q", "conflict/enable": False})
    read = pyscipopt.Model()
    read.readParams(str(file))
    assert read.getParams() == expected.getParams()


@pytest.mark.parametrize("text", [QUADRATIC, SEMI_CONTINUOUS])
def test_highs_permutes_and_checks_other_kinds_of_model(tmp_path, text):
    (file := tmp_path / "model.lp").write_text(text)
    plain = highspy.Highs()
    plain.readModel(str(file))
    plain.run()
    for seed in range(6):
        figures = highs.Highs().solve({}, str(file), seed, {})
        assert figures["correct"]
        assert figures["value"] == pytest.approx(plain.getInfo().objective_function_value)


def test_highs_gives_each_seed_an_order_of_its_own_and_takes_any_number_of_threads(tmp_path):
    model = str(write_model("highs", tmp_path))
    orders = set()
    for seed in range(5):
        read = highs._read(highspy.Highs(), model)
        orders.add(tuple(highs.permuted(read, np.random.default_rng(seed)).lp_.col_cost_))
        assert highs.Highs().solve({"threads": 1 + seed % 2}, model, seed, {})["solved"]
    assert len(orders) == 5


@pytest.mark.parametrize(
    ("solution", "value", "is_correct"),
    [
        ([1, 1, 1, 0, 0, 0, 0, 0], 60, True),
        ([1, 1, 1, 0, 0, 0, 0, 0], 61, False),
        ([1, 1, 1, 1, 0, 0, 0, 0], 75, False),
        ([2, 0, 0, 0, 0, 0, 0, 0], 48, False),
        ([0.5, 0, 0, 0, 0, 0, 0, 0], 12, False),
    ],
)
def test_a_solution_is_checked_against_the_model(tmp_path, solution, value, is_correct):
    model = highs._read(highspy.Highs(), str(write_model("highs", tmp_path)))
    assert highs._is_solution(model, np.array(solution, float), value, 1e-5) == is_correct
    if all(isinstance(entry, int) for entry in solution):
        program = cp_sat._read(str(write_model("cp-sat", tmp_path)))
        assert cp_sat._is_solution(program, solution, value) == is_correct


CLAUSES = st.lists(st.lists(st.integers(-6, 6).filter(bool), max_size=4), max_size=8)


@given(CLAUSES, st.lists(st.booleans(), min_size=6, max_size=6), st.integers(0, 99))
def test_a_formula_keeps_its_clauses_and_a_witness_must_meet_each(
    tmp_path_factory, clauses, truths, seed
):
    def written(clauses):
        lines = [" ".join(map(str, [*clause, 0])) for clause in clauses]
        return "\n".join([f"p cnf 6 {len(clauses)}", *lines])

    file = tmp_path_factory.mktemp("formula") / "f.cnf.gz"
    file.write_bytes(gzip.compress(written(clauses).encode()))
    formula = cadical._read(str(file))
    assert cadical._as_text(formula).split() == written(clauses).split()
    witness = [name if truth else -name for name, truth in enumerate(truths, 1)]
    is_met = all(set(clause) & set(witness) for clause in clauses)
    assert cadical._is_satisfied(formula, f"v {' '.join(map(str, witness))} 0") == is_met
    permuted = cadical._permuted(formula, np.random.default_rng(seed))
    lengths = np.bincount(permuted.owners, minlength=len(clauses))
    assert sorted(lengths) == sorted(map(len, clauses))


def test_cadical_takes_its_file_as_words(tmp_path, program):
    words = cadical.Cadical().format_options(cadical.Cadical.starts[0]).split()
    command = [program("cadical"), *words, write_model("cadical", tmp_path)]
    assert subprocess.run(command, capture_output=True).returncode == cadical.SATISFIABLE


@pytest.mark.parametrize(
    ("value", "bound", "gap"),
    [(10, 9, 0.1), (-9, -10, 0.1), (0, 0, 0), (None, 3, 1), (5, -1, 1), (5, 1e20, 1), (3, 0, 1)],
)
def test_a_gap(value, bound, gap):
    assert Profile.gap(value, bound) == pytest.approx(gap)
