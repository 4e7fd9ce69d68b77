"""Whole studies with a real worker and a real record, but without the seconds that Ray takes."""

from collections import deque
from contextlib import closing, suppress

from tuning import Result, Study, record
from tuning.bench import RecordedBench
from tuning.driver import choose_and_confirm
from tuning.jobs import job_of, packed_instances
from tuning.progress import Progress
from tuning.resuming import begin_or_resume
from tuning.studies.plan import resolve
from tuning.workers.worker import Worker


class _Stopped(Exception):
    pass


class _Pool:
    def __init__(self, worker, most):
        self._worker, self._left, self._waiting = worker, most, deque()

    def submit(self, task_of, blocks):
        self._waiting += map(task_of, blocks)

    def collect(self, patience):
        if not self._left:
            raise _Stopped
        self._left -= 1
        return self._worker.run([self._waiting.popleft()]).finished or self._worker.run([]).finished


def run_nearby(study, out, *, stop_after=-1, ships=False):
    plan = resolve(study if isinstance(study, Study) else Study.load(study))
    worker = Worker(job_of(plan, ships), list(packed_instances(plan, ships)).__getitem__)
    folder = out / plan.study.name
    with closing(worker), record.writing(folder) as written, suppress(_Stopped):
        begin_or_resume(written, plan)
        pool = _Pool(worker, stop_after)
        choose_and_confirm(plan, RecordedBench(plan, written, lambda: pool, Progress(0)), written)
    return Result(folder)
