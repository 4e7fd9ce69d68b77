"""The Ray actor around a worker.

Ray puts the user's folder first on an actor's path, and its node may have another swarmtune or
none. A local class travels by value, so it can check both before it imports anything of ours.
"""

from typing import Any


def actor_class() -> Any:
    """Gives the class of a study's actors, to be passed to `ray.remote`."""

    class SwarmtuneWorker:
        @staticmethod
        def build() -> str:
            """Gives the version and a digest of the code that makes runs, as clones may differ."""
            import hashlib
            from pathlib import Path

            try:
                import swarmtune
            except ImportError:
                return "no swarmtune"
            root = Path(swarmtune.__file__).parents[1]
            digest = hashlib.sha256()
            parts = ("runs", "objectives", "profiles", "targets", "execution")
            packages = ["swarmtune", "instances", "solvers", *(f"tuning/{part}" for part in parts)]
            for package in packages:
                for source in sorted(root.glob(f"{package}/**/[a-z_]*.py")):
                    digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
            return f"swarmtune {swarmtune.__version__} (code {digest.hexdigest()[:8]})"

        def introduce(self, environment: Any) -> tuple[str, str, str, float]:
            """Gives the node's id, its name, its build, and its seconds for a short loop.

            Args:
                environment: the variables to set in the actor's process.
            """
            import os
            import socket
            import timeit

            import ray

            os.environ.update(environment)
            node_id = ray.get_runtime_context().get_node_id()
            node_name = f"{socket.gethostname()} ({ray.util.get_node_ip_address()})"
            loop_seconds = min(timeit.repeat("sum(range(10_000))", number=1, repeat=100))
            return node_id, node_name, self.build(), loop_seconds

        def start(self, job: Any, instances: Any) -> None:
            """Makes the worker.

            Args:
                job: what all runs of the study have in common.
                instances: Ray's reference to each pickled instance, fetched on first use.
            """
            import ray

            from tuning.execution.worker import Worker

            self.worker = Worker(job, lambda number: ray.get(instances[number]))

        def run(self, tasks: Any, lessons: Any) -> Any:
            """Hands the tasks and the other workers' lessons to the worker, and gives its reply."""
            return self.worker.run(tasks, lessons)

    return SwarmtuneWorker
