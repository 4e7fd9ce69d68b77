"""A study resumes on the same code and data, and on no other."""

import shutil
import sys

import pytest
from scripts import script, study_of
from studies import run_quickly, study

import instances
from tuning import InputError
from tuning.storage.folder import writing
from tuning.targets import mentions


def run(folder, text, files=(), **options):
    with script(folder, text, files) as main:
        return run_quickly(study_of(main["solve"]), folder / "results", **options)


READS = "def solve(params, instance, seed): return params['x'] + float(open({}).read())"
OF_A_MODULE = "def solve(params, instance, seed): return params['x'] + {}"


@pytest.mark.parametrize(
    ("text", "files", "name"),
    [
        ("import pandas\nT = pandas.Series([?])\n" + OF_A_MODULE.format("T[0]"), {}, "T"),
        ("import aid\n" + OF_A_MODULE.format("aid.f()"), {"aid.py": "f = lambda: ?"}, "aid.py"),
        (
            "import aid\naid.N = ?\n" + OF_A_MODULE.format("aid.f()"),
            {"aid.py": "N = 0\ndef f(): return N"},
            "aid.N",
        ),
        (
            "from aid import P\nP.n = ?\n" + OF_A_MODULE.format("P.n"),
            {"aid.py": "class P: n = 0"},
            "P",
        ),
        ("def solve(*_):\n from kit import aid\n return aid.N", {"kit/aid.py": "N = ?"}, "aid.py"),
        (OF_A_MODULE.format("__import__('aid').N"), {"aid.py": "N = ?"}, "aid.py"),
        (READS.format("'n.txt'"), {"n.txt": "?"}, "n.txt"),
        (READS.format("f'{instance}.txt'"), {"a.txt": "?"}, "a.txt"),
        (READS.format("f'data/of_{instance}'"), {"data/of_a": "?"}, "data/of_a"),
        (
            "import pathlib\nF = pathlib.Path(__file__).parent / 'in/n'\n" + READS.format("F"),
            {"in/n": "?"},
            "in/n",
        ),
        (
            "solve = {'function': 'mine.py:solve'}",
            {"mine.py": "import os\n" + READS.format("os.path.join('in', 'n')"), "in/n": "?"},
            "in/n",
        ),
        (
            "solve = {'command': ['sh', 'run.sh', '{x}']}",
            {"run.sh": "cat n.txt", "n.txt": "?"},
            "n.txt",
        ),
    ],
)
def test_the_change_is_named_and_the_study_goes_on_without_it(tmp_path, text, files, name):
    def with_number(number, folder, **options):
        filled = {file: content.replace("?", number) for file, content in files.items()}
        return run(folder, text.replace("?", number), filled, **options)

    with_number("1", tmp_path / "first", stop_after=1)
    with pytest.raises(InputError, match=f"different study: .*{name} has changed"):
        with_number("2", tmp_path / "first")
    assert with_number("1", shutil.move(tmp_path / "first", tmp_path / "moved")).finished


def test_a_named_module_on_pythons_path(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path / "lib")
    text = "solve = {'function': 'far:solve'}"
    code = "def solve(params, instance, seed): return "
    run(tmp_path, text, {"lib/far.py": code + "1"}, stop_after=1)
    with pytest.raises(InputError, match=r"lib/far\.py has changed"):
        run(tmp_path, text, {"lib/far.py": code + "2"})
    del sys.modules["far"]


def test_a_module_that_is_imported_late_may_be_loaded_or_not(tmp_path):
    text = "def solve(*_):\n import aid\n return aid.N"
    files = {"aid.py": "N = 4"}
    run(tmp_path, text, files, stop_after=1)
    run(tmp_path, f"import aid as _\n{text}", files, stop_after=2)
    assert run(tmp_path, text, files).finished


def test_a_file_that_the_solver_writes_is_no_data(tmp_path, caplog):
    text = "def solve(*_): return open('trace.csv', 'a', buffering=1).write('run\\n')"
    run(tmp_path, text, {"trace.csv": ""}, stop_after=1)
    assert "changed while the study ran: trace.csv" in caplog.text
    assert run(tmp_path, text).finished


def test_what_it_cannot_look_into_is_said(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(mentions, "MAX_FILES", 1)
    text = """
        import os, random, sqlite3
        base, rng = sqlite3.connect(":memory:"), random.Random()
        def solve(*_): return len([base, rng, os.getenv("SIZE"), os.listdir("data")])
    """
    run(tmp_path, text, {"data/a": "", "data/b": ""}, stop_after=1)
    caplog.clear()
    assert run(tmp_path, text).finished
    unseen = "the sqlite3.Connection in base, the random.Random in rng, the environment variables"
    assert unseen in caplog.text and f"the many files in {tmp_path / 'data'}" in caplog.text


def test_an_instance_in_memory(tmp_path, caplog):
    def begin(seed, best_known, **changes):
        knapsack = instances.generate_knapsack(20, 3, seed=seed)
        knapsack.name = "own"
        knapsack.best_known = best_known
        run_quickly(study(instances=[knapsack], **changes), tmp_path, stop_after=0)

    begin(1, 9000)
    with pytest.raises(InputError, match="the numbers in own have changed"):
        begin(2, 9000)
    begin(1, 9000)
    assert "best-known" not in caplog.text
    begin(1, 9001)
    assert "the best-known value of own has changed" in caplog.text
    aimed = {"name": "aimed", "limits": {"target": "best_known", "evaluations": 9}}
    begin(1, 9000, **aimed)
    with pytest.raises(InputError, match="the best-known value of own has changed"):
        begin(1, 9001, **aimed)


def test_the_user_can_vouch_for_a_variable(tmp_path, monkeypatch):
    text = "import time\nT0, N = time.time(), {}\ndef solve(*_): return N + (time.time() < T0)"
    run(tmp_path, text.format(1), stop_after=1)
    with pytest.raises(InputError, match=r"T0 has changed.*SWARMTUNE_UNCHANGED=T0 "):
        run(tmp_path, text.format(1))
    monkeypatch.setenv("SWARMTUNE_UNCHANGED", "T0")
    with pytest.raises(InputError, match="study: N has changed"):
        run(tmp_path, text.format(2))
    assert run(tmp_path, text.format(1)).finished


EARLIER = """
import functools, numpy, pandas, aid
TABLE, ROW = pandas.Series([1]), numpy.array([{}])
def cost(params, instance, seed, shift): return aid.twice(params["x"]) + TABLE[0] + ROW[0] + shift
solve = functools.partial(cost, shift=1)
"""


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="a digest is of Python's bytecode")
def test_a_study_that_an_earlier_release_began(tmp_path, caplog):
    files = {"aid.py": "def twice(x): return 2 * x"}
    folder = run(tmp_path, EARLIER.format(1), files, stop_after=1).folder
    revision = {
        "function": "cost",
        "digest": "14c4452a77c2d762",
        "direction": "minimize",
        "code": {"aid.py": "81470a34d888ac58"},
    }
    with writing(folder) as record:
        record.set_fact("study", record.fact("study") | {"solver_revision": revision})
    with pytest.raises(InputError, match="different study"):
        run(tmp_path, EARLIER.format(2), files)
    assert run(tmp_path, EARLIER.format(1), files).finished
    assert "It kept no check of data" in caplog.text
    with pytest.raises(InputError, match="TABLE has changed"):
        run(tmp_path, EARLIER.format(1).replace("[1])", "[5])", 1), files)
