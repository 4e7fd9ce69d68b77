"""The Ray actor around a worker.

Ray puts the user's folder first on an actor's path, and its node may have another swarmtune or
none. A local class travels by value, so it can check both before it imports anything of ours.
"""

from typing import Any


def actor_class() -> Any:
    class SwarmtuneWorker:
        @staticmethod
        def build() -> str:
            """The version, and a digest of the code that makes runs: two clones may differ."""
            import hashlib
            from pathlib import Path

            try:
                import swarmtune
            except ImportError:
                return "no swarmtune"
            root = Path(swarmtune.__file__).parents[1]
            digest = hashlib.sha256()
            parts = ("runs", "objectives", "targets", "execution")
            packages = ["swarmtune", "instances", "solvers", *(f"tuning/{part}" for part in parts)]
            for package in packages:
                for source in sorted(root.glob(f"{package}/**/[a-z_]*.py")):
                    digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
            return f"swarmtune {swarmtune.__version__} (code {digest.hexdigest()[:8]})"

        def introduce(self, environment: Any) -> tuple[str, str, str, float]:
            """Its node's id and name, its build, and the seconds that it takes for a short loop."""
            import os
            import socket
            import timeit

            import ray

            os.environ.update(environment)
            name = f"{socket.gethostname()} ({ray.util.get_node_ip_address()})"
            pace = min(timeit.repeat("sum(range(10_000))", number=1, repeat=100))
            return ray.get_runtime_context().get_node_id(), name, self.build(), pace

        def start(self, job: Any, instances: Any) -> None:
            import ray

            from tuning.execution.worker import Worker

            self.worker = Worker(job, lambda number: ray.get(instances[number]))

        def run(self, tasks: Any) -> Any:
            return self.worker.run(tasks)

    return SwarmtuneWorker
