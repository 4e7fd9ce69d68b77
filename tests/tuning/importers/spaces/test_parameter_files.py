"""`parameters = "FILE"`: what each kind of file means, and what is refused."""

import json
import random
import warnings
from contextlib import suppress

import ConfigSpace as cs
import pytest
from commands import swarmtune
from hypothesis import given, settings
from hypothesis import strategies as st
from studies import plan, run_quickly

from tuning import InputError, Study
from tuning.importers.spaces.files import read_space
from tuning.importers.spaces.pcs import read_pcs
from tuning.targets.declarations import declare

OLD = """
# a comment
mode {walk, tabu,"0.10"} [walk]   # another
@a:b-c [1e1,1000][100]il
noise [0, 1] [0.5]
bit [0,1] [1] i
rate [0.01, 10] [1] l
fixed [3, 3] [3]i

Conditionals:
noise | mode in {walk, 0.10}
noise | @a:b-c in {10, 100}
Forbidden:
{mode=tabu, bit=0}
"""
NEW = """
tenure | mode == tabu && effort > low || rate < 0.5
mode categorical {walk, tabu, 2-opt} [walk]
effort ordinal {none, low, mid, high} [low]
width categorical {-1, 2, 10} [2]
rate real [0.01, 10] [1] log
tenure integer [1, 50] [10]
{ mode == 2-opt && (width == -1 || effort >= mid) }
{ tenure % 7 + log10(rate) > width^2 + effort }
"""
IRACE = 'mode "-m " c (a, b)\nsize "-s " i (1, 9) | mode == "b"\n[forbidden]\nsize > 7\n'


def space_of(imported):
    return declare(imported.tables).space(imported.forbidden)


def read(folder, text, name="space.pcs", **how):
    (folder / name).write_text(text, **how)
    return read_space(folder / name)


def test_the_old_dialect():
    tables, forbidden, _ = read_pcs(OLD)
    when = "mode in ['walk', '0.10'] and `@a:b-c` in [10, 100]"
    assert json.dumps(tables) == json.dumps(
        {
            "mode": {"levels": ["walk", "tabu", "0.10"], "default": "walk"},
            "@a:b-c": {"low": 10, "high": 1000, "log": True, "default": 100},
            "noise": {"low": 0.0, "high": 1.0, "default": 0.5, "when": when},
            "bit": {"low": 0, "high": 1, "digits": 0, "default": 1},
            "rate": {"low": 0.01, "high": 10.0, "log": True, "default": 1.0},
            "fixed": {"levels": [3]},
        }
    )
    assert forbidden == ["mode == 'tabu' and bit == 0"]


NEW_SPACE = space_of(read_pcs(NEW))
EFFORTS = ["none", "low", "mid", "high"]


@settings(max_examples=150)
@given(
    st.sampled_from(["walk", "tabu", "2-opt"]),
    st.integers(0, 3),
    st.sampled_from([-1, 2, 10]),
    st.integers(-2, 1),
    st.integers(1, 50),
)
def test_the_new_dialects_rules_mean_what_they_say(mode, effort, width, power, tenure):
    chosen = {"mode": mode, "effort": EFFORTS[effort], "width": str(width), "tenure": tenure}
    params = NEW_SPACE.with_defaults(chosen | {"rate": 10.0**power})
    assert ("tenure" in params) == ((mode == "tabu" and effort > 1) or power < 0)
    first = mode == "2-opt" and (width == -1 or effort >= 2)
    second = "tenure" in params and tenure % 7 + power > width**2 + effort
    assert NEW_SPACE.forbids(params) == (first or second)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_from_windows_reads_the_same(tmp_path, encoding):
    text = OLD.replace(" [", "\t[") + "# née"
    assert read(tmp_path, text, "p.txt", encoding=encoding, newline="\r\n") == read_pcs(OLD)


def test_what_is_never_active_is_left_out():
    text = "a {x,y} [x]\nb [1,9] [2]\nc {p,q} [p]\nd [1,9] [2]\nc | a == y\nb | c == q\n{a=y}\n"
    tables, forbidden, [note] = read_pcs(text + "d | c == p || a == x\n{c=q, a=x}")
    assert list(tables) == ["a", "d"] and tables["d"]["when"] == "a == 'x'"
    assert forbidden == ["a == 'y'"] and note.endswith(": b, c.")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("x real 0 1", "expected NAME"),
        ("x [0, 1] [2]", "default of x, 2, is outside"),
        ("x [0, 1] [1] l", "low must be above 0"),
        ("x [2, 1] [1]", "must be below high"),
        ("x integer [0, 1.5] [1]", "x needs a whole number"),
        ("x [0, inf] [1]", "x needs a number"),
        ("x {p, q} [r]", "unknown value of x 'r'"),
        ("x {0.1..0.5} [0.1]", "cannot tell the levels"),
        ("x {1, 5..20} [1]", "cannot tell the levels"),
        ("x {1, 2, ..., 9} [1]", "cannot tell the levels"),
        ("x {1, 2, 4..8} [1]", "cannot tell the levels"),
        ("x {1..1000000000} [1]", "the limit is 100,000 levels"),
        ("x {p, p} [p]", "listed twice"),
        ("x {p,, q} [p]", "a value is missing"),
        ("n [0, 1] [1]", "n stands twice"),
        ("n | mod in {on}", "Did you mean 'mode'"),
        ("n | mode in {onn}", "Did you mean 'on'"),
        ("n | mode > on", "have no order"),
        ("n | mode = on", "expected PARENT in"),
        ("n | n > 2", "circular"),
        ("{mode=on, n=5}", "forbids the defaults"),
        ("{mode=on", "ends with }"),
        ("{ sin(n) > 0 }", "cannot work out 'sin"),
        ("{ mode * 2 > n }", "mode are no numbers"),
        ("{ __import__('os').system('touch hit') }", "expected a comparison"),
        ("{ " + "n % " * 30 + "2 > 1 }", "too long"),
    ],
)
def test_a_wrong_line_is_refused_with_its_place(tmp_path, line, message):
    with pytest.raises(InputError, match=rf"space\.pcs: line 3: .*{message}"):
        read(tmp_path, f"mode {{on, off}} [on]\nn [1, 9] [5]i\n{line}")


@pytest.mark.parametrize(
    ("written", "levels"),
    [
        ("1..3", "1 2 3"),
        ("3, 1 .. -3", "3 1 -1 -3"),
        ("0.7,0.85..1.15", "0.7 0.85 1.0 1.15"),
        ("1, '2..5', .., ../a", "1 2..5 .. ../a"),
    ],
)
def test_a_series_of_levels_is_written_out(written, levels):
    tables, _, notes = read_pcs(f"x {{{written}}} [1]")
    assert tables["x"]["levels"] == levels.split() and bool(notes) == (".." not in levels)


def test_all_wrong_lines_are_named_together_up_to_twenty():
    with pytest.raises(InputError, match=r"^line 1: .*\n  line 3: [^\n]*$"):
        read_pcs("a [0, 1] [2]\nb [0, 1] [1]\nc {}")
    with pytest.raises(InputError, match=r"line 20: .*\n  The rest of it was not read.$"):
        read_pcs("?\n" * 50)


@pytest.mark.parametrize(
    ("start", "line"),
    [("", "p [0, 1] [1]"), ("", 'p "" r (0, 1)'), ("hyperparameters:", "- type: ordinal")],
)
def test_too_many_parameters_are_refused_before_any_is_read(tmp_path, start, line):
    with pytest.raises(InputError, match="space: parameters: the limit is 10,000"):
        read(tmp_path, start + f"\n{line}" * 10_001, "space")


def example():
    """Gives a space with each kind of parameter, condition and forbidden rule."""
    space = cs.ConfigurationSpace(seed=1)
    kind = cs.Categorical("kind", ["a", "b c", "it's"], weights=[1, 1, 2])
    flag = cs.Categorical("flag", [True, False])
    size = cs.Categorical("size", [None, 4, 0.5])
    heat = cs.OrdinalHyperparameter("heat", ["warm", "cold", "hot"])
    n = cs.Integer("n", (1, 6), default=2)
    m = cs.Integer("m:x", (1, 6), default=4, log=True)
    x = cs.Float("x", (1e-5, 1), log=True)
    y = cs.Float("y", (0, 4), distribution=cs.Normal(1, 1))
    space.add(kind, flag, size, heat, n, m, x, y, cs.Constant("only", "one"))
    hot = cs.AndConjunction(cs.GreaterThanCondition(x, heat, "warm"), cs.LessThanCondition(x, n, 5))
    space.add(
        cs.OrConjunction(hot, cs.EqualsCondition(x, flag, False)),
        cs.InCondition(y, size, [None, 4]),
        cs.NotEqualsCondition(m, kind, "it's"),
        cs.ForbiddenGreaterThanRelation(n, m),
        cs.ForbiddenGreaterThanClause(y, 3.0),
        cs.ForbiddenAndConjunction(
            cs.ForbiddenInClause(kind, ["b c", "it's"]), cs.ForbiddenEqualsClause(heat, "hot")
        ),
    )
    return space


def assert_alike(ours, theirs):
    """Asserts that both spaces allow the same configurations, and have the same baseline."""
    assert ours.baseline() == pytest.approx(dict(theirs.get_default_configuration()))
    rng = random.Random(0)
    verdicts = set()
    for _ in range(150):
        params = ours.configuration(lambda name: ours.domain(name).between(rng.random()))
        try:
            cs.Configuration(theirs, params)  # also checks which are active
            is_forbidden = False
        except cs.exceptions.ForbiddenValueError:
            is_forbidden = True
        assert ours.forbids(params) == is_forbidden
        verdicts.add(is_forbidden)
    assert verdicts == {True, False}


@pytest.mark.parametrize("form", ["json", "yaml"])
def test_configspaces_files_mean_what_they_mean_to_it(tmp_path, form):
    theirs = example()
    getattr(theirs, f"to_{form}")(tmp_path / "space")
    imported = read_space(tmp_path / "space")
    assert imported.notes == ["The search uses no weights or prior for kind, y."]
    assert_alike(space_of(imported), theirs)


@pytest.mark.parametrize(
    ("kind", "levels", "relation"),
    [
        (cs.OrdinalHyperparameter, ["low", "medium", "high"], cs.ForbiddenGreaterThanRelation),
        (cs.OrdinalHyperparameter, [5, 1, 30], cs.ForbiddenLessThanRelation),
        (cs.CategoricalHyperparameter, ["9", "10", "x"], cs.ForbiddenLessThanRelation),
    ],
)
def test_a_relation_compares_values_as_configspace_does(tmp_path, kind, levels, relation):
    theirs = cs.ConfigurationSpace()
    pair = [kind(name, levels) for name in "ab"]
    theirs.add(pair, relation(*pair))
    theirs.to_json(tmp_path / "space")
    imported = read_space(tmp_path / "space")
    assert_alike(space_of(imported), theirs)
    assert ("by the alphabet" in "".join(imported.notes)) == isinstance(levels[0], str)


def test_a_note_says_that_configspace_takes_an_inactive_parent_as_unequal(tmp_path):
    theirs = cs.ConfigurationSpace(seed=1)
    a, b, c = (cs.Categorical(name, ["x", "y"]) for name in "abc")
    theirs.add(a, b, c, cs.EqualsCondition(b, a, "x"), cs.NotEqualsCondition(c, b, "x"))
    assert any(
        "c" in drawn and "b" not in drawn for drawn in map(dict, theirs.sample_configuration(20))
    )
    theirs.to_json(tmp_path / "space")
    imported = read_space(tmp_path / "space")
    assert space_of(imported).with_defaults({"a": "y"}) == {"a": "y"}
    [note] = imported.notes
    assert "inactive parent" in note and note.endswith("concerns c.")


@pytest.mark.parametrize("dialect", ["pcs", "pcs_new"])
@pytest.mark.parametrize("seed", range(3))
def test_a_random_pcs_file_means_what_it_means_to_configspace(dialect, seed):
    rng = random.Random(seed)
    theirs = cs.ConfigurationSpace()
    switches = [cs.Categorical(f"c-{k}", ["on", "0.10", "-1"]) for k in range(5)]
    kinds = (rng.choice([cs.Float, cs.Integer]) for _ in range(5))
    ranges = [kind(f"r{k}", (1, 99), default=7, log=k > 2) for k, kind in enumerate(kinds)]
    theirs.add(switches, ranges)
    for at, child in enumerate([*switches[2:], *ranges], 2):
        values = rng.sample(switches[0].choices, 2)
        theirs.add(cs.InCondition(child, rng.choice(switches[:at]), values))
    theirs.add(
        cs.ForbiddenAndConjunction(*(cs.ForbiddenEqualsClause(s, "-1") for s in switches[:2]))
    )
    with warnings.catch_warnings(action="ignore"):  # both writers are deprecated
        text = pytest.importorskip(f"ConfigSpace.read_and_write.{dialect}").write(theirs)
    assert_alike(space_of(read_pcs(text)), theirs)


FIRST = '{"hyperparameters": [\n{"name": "a", "type": "ordinal", "sequence": [1, 2], "meta": {}},\n'
BOMB = "hyperparameters:\n- &a0 [1]\n" + "".join(f"- &a{k + 1} [*a{k}, *a{k}]\n" for k in range(40))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FIRST + '{"name": "b", "type": "normal_float"}]}', "line 3: b has no bounds"),
        (FIRST + '{"name": "b", "type": "uniform_flaot"}]}', "line 3: .*'uniform_float'"),
        (FIRST + '{"name": "b", "type": "constant", "value": [1]}]}', "line 3: .*a level is"),
        (FIRST + "]}", "line 3: this is not valid JSON"),
        ('{"a": 1}', "no `hyperparameters`"),
        ("hyperparameters:\n- name: a\n  type: ordinal", "line 2: `sequence` is missing"),
        ("hyperparameters:\n- !!python/object/apply:os.system [touch hit]", "line 2: .*not plain"),
        ("hyperparameters: &a [*a]", "holds itself"),
        (BOMB, "over 1,000,000 values"),
    ],
    ids=range(9),
)
def test_a_wrong_document_is_refused_with_its_place(tmp_path, text, message):
    with pytest.raises(InputError, match=f"space: .*{message}"):
        read(tmp_path, text, "space")


PIECES = [*"{}[]|,=#\n\"'`\\-:&*! 0", "&&", "||", "==", " in ", "1e999", "nan", "null", "(" * 300]
PIECES += ["mode", "rate", "log", "^", "%", "true", "[]", "{}", "!!int ", "<<: ", "é", "9" * 5000]


def test_a_damaged_file_gives_a_space_or_our_own_error(tmp_path):
    example().to_json(tmp_path / "json", indent=1)
    example().to_yaml(tmp_path / "yaml")
    texts = [*[OLD, NEW] * 3, *((tmp_path / form).read_text() for form in ("json", "json", "yaml"))]
    rng = random.Random(0)
    accepted = 0
    for _ in range(250):
        text = rng.choice(texts)
        for _ in range(rng.randint(1, 2)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(PIECES) + text[at + rng.choice([0, 1, 4]) :]
        with suppress(InputError):
            accepted += bool(space_of(read(tmp_path, text, "space")).baseline())
    assert 0 < accepted < 200


def test_a_study_passes_all_the_active_parameters_of_its_file(tmp_path):
    (tmp_path / "space.pcs").write_text(OLD + "seed {7} [7]")
    (tmp_path / "s.sh").write_text('echo "$@" >> calls; echo 1')
    (tmp_path / "s.toml").write_text(
        'parameters = "space.pcs"\nforbidden = ["rate > 5"]\ninstances = ["a"]\n'
        'solver.command = ["sh", "s.sh", "{mode}", "-{*name}", "{*value}", "s={seed}"]\n'
        "strategy.runs = 30"
    )
    checked = json.loads(swarmtune("check", tmp_path / "s.toml", "--json", "--try").stdout)
    assert checked["forbidden"] == ["mode == 'tabu' and bit == 0", "rate > 5"]
    words = "walk -@a:b-c 100 -noise 0.5 -bit 1 -rate 1 -fixed 3 -seed 7"
    assert (tmp_path / "calls").read_text() == f"{words} s={checked['try']['seed']}\n"
    exported = run_quickly(tmp_path / "s.toml", tmp_path).export_as("args").strip()
    assert f"\n{exported} s=" in "\n" + (tmp_path / "calls").read_text()
    tabu = [line for line in (tmp_path / "calls").read_text().splitlines() if "tabu" in line]
    assert tabu and all("-noise" not in line and "-bit 1" in line for line in tabu)


def test_a_function_takes_iraces_file_and_a_built_in_solver_gets_numbers(tmp_path):
    (tmp_path / "p.txt").write_text(IRACE)
    keys = {"solver": lambda params, instance, seed: 1, "instances": ["a"], "strategy": {}}
    space = plan(**keys, parameters="p.txt", folder=tmp_path).target.space
    assert space.forbids({"mode": "b", "size": 8}) and space.baseline() == {"mode": "a"}
    (tmp_path / "p.pcs").write_text("N {10, 20} [20]\nS {1, 2} [1]\n{N=10, S=2}")
    space = plan(parameters=tmp_path / "p.pcs", strategy={"kind": "grid"}).target.space
    assert space.factors() == {"N": [10, 20], "S": [1, 2]} and space.forbids({"N": 10, "S": 2})
    with pytest.raises(InputError, match=r"none\.pcs: cannot read it"):
        plan(parameters="none.pcs")
    assert Study(name="a", **keys, parameters="p.txt").parameters == "p.txt"
