import pytest
from hypothesis import given
from hypothesis import strategies as st

from tuning.record import RunRow
from tuning.workers.backlog import Backlog
from tuning.workers.scouts import SCOUTS, Scouts
from tuning.workers.task import RunFailed, Task


def backlog_of(sizes):
    backlog = Backlog()
    for number, size in enumerate(sizes):
        backlog.add(lambda k, number=number: Task(number, "tune", k, k % 2, k, {}), range(size))
    return backlog


def made(task, ok):
    return RunRow(*task[:5], "ok" if ok else "failed", None, None, None, "", 0, None if ok else "?")


@given(st.lists(st.integers(0, 9), max_size=6), st.randoms(use_true_random=False))
def test_each_run_comes_out_once_whatever_is_put_back(sizes, chance):
    backlog, kept = backlog_of(sizes), []
    for _ in range(40):
        if backlog:
            backlog.put_back([backlog.take(at_random=chance.random() < 0.5)])
        if backlog and chance.random() < 0.3:
            kept.append(backlog.take())
    kept += [backlog.take(at_random=True) for _ in range(len(backlog))]
    expected = [(number, k) for number, size in enumerate(sizes) for k in range(size)]
    assert sorted((task.configuration, task.block) for task in kept) == expected


def test_a_grid_whose_first_half_and_first_instance_fail_goes_on():
    backlog, scouts, taken = backlog_of([50] * 100), Scouts(False), 0
    while backlog:
        task, taken = scouts.take(backlog), taken + 1
        scouts.learn([made(task, task.configuration >= 50 and task.instance > 0)])
        scouts.require_hope()
    assert taken == 5000


def test_quick_failures_decide_nothing_while_a_scout_is_out():
    backlog, scouts = backlog_of([50] * 100), Scouts(False)
    slow, *quick = (scouts.take(backlog) for _ in range(10 * SCOUTS))
    scouts.learn([made(task, False) for task in quick])
    scouts.require_hope()
    scouts.learn([made(slow, False)])
    with pytest.raises(RunFailed, match="every run has failed"):
        scouts.require_hope()
