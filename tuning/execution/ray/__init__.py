"""Makes runs on Ray actors. Ray is first imported here, since it reads these settings then."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

# These keep Ray from reporting its use, and from building an environment under `uv run`.
OFFLINE_VARIABLES = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "disabled",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}


@contextmanager
def environment(variables: Mapping[str, str]) -> Iterator[None]:
    """Sets environment variables within the block. Changes to any others outlast it.

    Args:
        variables: the value of each variable, by its name.
    """
    previous = {name: os.environ[name] for name in variables if name in os.environ}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in variables:
            del os.environ[name]
        os.environ.update(previous)


with environment(OFFLINE_VARIABLES):
    import ray  # noqa: F401
