"""A function that works when it is called directly works in a study."""

import time
from contextlib import closing

import pytest
from scripts import script, study_of
from studies import run_quickly

from tuning import InputError
from tuning.execution import warm_up
from tuning.execution.executor import Options
from tuning.execution.queue import RunQueue
from tuning.execution.registry import create_executor
from tuning.execution.trial_run import try_baseline
from tuning.runs.blocks import Stage
from tuning.runs.run import RunKey
from tuning.study.planning import plan_of
from tuning.targets.clock import Clock
from tuning.targets.function.target import Function

CACHES = """
    import contextlib, functools, logging, random, threading
    from random import gauss
    lock, mine, log = threading.Lock(), threading.local(), logging.getLogger("mine")
    mine.shift = 7
    @functools.cache
    def fibonacci(n): return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)
    @functools.singledispatch
    def size(thing): return 1
    size.register(str, len)
    class Table:
        @functools.cached_property
        def first(self): return fibonacci(80) % 100
        @functools.lru_cache(maxsize=2, typed=True)
        def twice(self, n): return 2 * n
    @contextlib.contextmanager
    def seeded(seed):
        with lock:
            yield random.seed(seed)
    def move_far(x): return 1000 * x
    def solve(params, instance, seed, table=Table()):
        log.debug("a run")
        with seeded(seed):
            parts = [gauss(0, 1), table.first, table.twice(3), size("abc"), mine.shift]
        return sum(parts) + globals()["move_" + "afar"[len(instance):]](params["x"])
"""
CLASSES = """
    import abc, dataclasses, enum, functools, pickle, typing
    class Kind(enum.Enum): NEAR = 1; FAR = 20
    class Point(typing.NamedTuple): x: int; kind: Kind = Kind.FAR
    class Base(abc.ABC):
        @abc.abstractmethod
        def cost(self, point): ...
    @dataclasses.dataclass(frozen=True, slots=True)
    class Model(Base):
        weight: int
        def cost(self, point): return self.weight * point.x * point.kind.value
        def __call__(self, params, instance, seed):
            model, point = pickle.loads(pickle.dumps((self, Point(params["x"]))))
            return dataclasses.replace(model, weight=model.weight + 1).cost(point)
    def shifted(function):
        @functools.wraps(function)
        def wrapper(*run, shift): return function(*run) + shift
        return wrapper
    solve = functools.partial(shifted(Model(3).__call__), shift=5)
"""
POOLS = """
    import concurrent.futures as futures, dataclasses, functools, multiprocessing
    @dataclasses.dataclass
    class Piece: size: int
    def start(number):
        global SHIFT
        SHIFT = number
    @functools.cache
    def grow(size): return Piece(10 * size + SHIFT)
    def solve(params, instance, seed):
        context = multiprocessing.get_context("{}")
        with context.Pool(1, start, [1]) as pool:
            (piece,) = pool.map(grow, [params["x"]])
        with futures.ProcessPoolExecutor(1, context, start, [2]) as pool:
            return pool.submit(grow, piece.size).result().size
"""
MODULES = """
    import aid
    from aid import Rule
    aid.SCALE, Rule.shift = 10, 5
    aid.OPTIONS["power"] = 2
    def halve(x): return x / 2
    aid.last = halve
    solve = lambda params, instance, seed: aid.cost(params["x"])
"""
AID = """
    import functools, sqlite3
    SCALE, OPTIONS, MISSING, BASE = 1, {"power": 1}, object(), sqlite3.connect(":memory:")
    class Rule: shift = 0
    def last(x): return x
    @functools.cache
    def cost(x, given=MISSING):
        assert given is MISSING and BASE.execute("SELECT 1")
        return last(SCALE * x ** OPTIONS["power"] + Rule.shift)
"""
COMPILED = """
    import numba
    @numba.njit(cache=True)
    def inner(x): return x + 1
    @numba.njit
    def outer(x): return 2 * inner(x)
    def solve(params, instance, seed): return outer(params["x"])
"""


def in_a_runner(function, **changes):
    run, shown = try_baseline(plan_of(study_of(function, **changes)))
    assert run.outcome.status == "ok", (run.outcome.message, shown)
    return run


@pytest.mark.parametrize("text", [CACHES, CLASSES, MODULES], ids=["caches", "classes", "modules"])
def test_a_worker_gets_what_a_direct_call_gets(tmp_path, text):
    with script(tmp_path, text, {"aid.py": AID}) as main:
        run = in_a_runner(main["solve"])
        assert run.outcome.value == main["solve"]({"x": 2}, "a", run.seed)


@pytest.mark.parametrize(("method", "is_notebook"), [("fork", True), ("spawn", False)])
def test_a_pool_finds_the_scripts_helpers(tmp_path, method, is_notebook):
    with script(tmp_path, POOLS.format(method), is_notebook=is_notebook) as main:
        assert in_a_runner(main["solve"], limits={"timeout": 60}).outcome.value == 212


def test_a_failure_names_the_scripts_line(tmp_path):
    with script(tmp_path, "def solve(*_):\n    import no_such_module") as main:
        run, _ = try_baseline(plan_of(study_of(main["solve"])))
    assert run.outcome.message.endswith("'no_such_module' (in tune.py, line 2)")


def test_a_scripts_kernels_travel(tmp_path):
    with script(tmp_path, COMPILED) as main:
        assert in_a_runner(main["solve"]).outcome.value == 6


SLOW_START = """
    import functools, time
    @functools.cache
    def load(): time.sleep(0.6)
    def solve(params, instance, seed):
        seconds = {"quick": 0, "slow": 0.5, "hangs": 900}[params["x"]]
        load()
        time.sleep(seconds)
        return 1
"""


@pytest.mark.parametrize("needs_runner", [True, False])
def test_a_slow_first_call_is_no_timeout_but_a_slow_run_is(tmp_path, monkeypatch, needs_runner):
    monkeypatch.setattr(Function, "needs_runner", needs_runner)
    kinds = ["unknown", "slow", "quick", "hangs", "quick"]
    with script(tmp_path, SLOW_START) as main:
        plan = plan_of(
            study_of(main["solve"], parameters={"x": kinds[:4]}, limits={"timeout": 0.3})
        )
        assert statuses(plan, kinds) == ["failed", "timeout", "ok", "timeout", "ok"]


def test_only_a_few_first_calls_that_hang_get_extra_time(tmp_path, monkeypatch):
    monkeypatch.setattr(warm_up, "GRACE", 0.5)
    waits = []

    def solve(params, instance, seed):
        started = time.monotonic()
        try:
            time.sleep(900)
        finally:
            waits.append(time.monotonic() - started)

    plan = plan_of(study_of(solve, limits={"timeout": 0.01}))
    assert statuses(plan, [2, 2, 2]) == ["timeout"] * 3
    assert [wait > 0.45 for wait in waits] == [True, True, False]


def statuses(plan, levels):
    """Makes a run with each level of `x`, in this order, and gives their statuses."""
    queue = RunQueue(len(levels), probes=False)
    queue.put_back(
        plan.task(RunKey(0, Stage.TUNE, block), {"x": x}) for block, x in enumerate(levels)
    )
    with closing(create_executor(plan, Options("local"))) as executor:
        return [executor.collect(queue, 0)[0].outcome.status for _ in levels]


def test_the_clock_stands_during_an_import(tmp_path):
    with script(tmp_path, "", {"slow.py": "import time; time.sleep(0.5)"}), Clock() as clock:
        __import__("slow")
    assert clock.seconds < 0.5


def test_the_clock_stands_while_numba_compiles(tmp_path):
    text = """
        import numba, numba.extending, time
        def slow(): pass
        @numba.extending.overload(slow)
        def compile_slowly():
            time.sleep(0.5)
            return lambda: 1
        kernel = numba.njit(lambda: slow())
    """
    with script(tmp_path, text) as main, Clock() as clock:
        main["kernel"]()
        time.sleep(0.01)
    assert 0.01 <= clock.seconds < 0.5


def test_what_cannot_travel_runs_here_unless_a_cluster_was_asked_for(tmp_path, caplog):

    text = (
        "trace = open('trace', 'w')\ndef solve(params, *_): return trace.write('.' * params['x'])"
    )
    with script(tmp_path, text) as main, main["trace"]:
        study = study_of(main["solve"])
        assert run_quickly(study, tmp_path, executor="ray").params == {"x": 2}
        with pytest.raises(InputError, match=r"cannot be sent to a worker.*local=True"):
            create_executor(plan_of(study), Options("ray", None, "auto"))
    assert "So its runs are made in this process" in caplog.text


def test_a_module_that_was_edited_after_its_import_runs_as_it_was_imported(tmp_path, caplog):
    with script(tmp_path, "from aid import solve", {"aid.py": "def solve(*_): return 1"}) as main:
        (tmp_path / "aid.py").write_text("def solve(*_): return 2")
        runs = run_quickly(study_of(main["solve"]), tmp_path, executor="ray").runs
    assert set(runs["value"]) == {1} and "aid.py has changed since it was imported" in caplog.text
