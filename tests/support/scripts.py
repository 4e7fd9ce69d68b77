"""A user's script or notebook, as the `__main__` of this process."""

import os
import sys
import textwrap
from contextlib import chdir, contextmanager
from types import ModuleType
from unittest.mock import patch

from tuning import Study


@contextmanager
def script(folder, text, files=(), *, is_notebook=False):
    """Gives its globals. `files` lie beside it, and are imported anew each time."""
    for name, content in {**dict(files), "tune.py": text}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(textwrap.dedent(content))
    main, before = ModuleType("__main__"), sys.modules["__main__"]
    if not is_notebook:
        main.__file__ = str(folder / "tune.py")
    code = compile(textwrap.dedent(text), getattr(main, "__file__", "<cell>"), "exec")
    path = patch.multiple(sys, path=[str(folder), *sys.path], dont_write_bytecode=True)
    try:
        sys.modules["__main__"] = main
        with chdir(folder), path:
            exec(code, vars(main))  # noqa: S102
            yield vars(main)
    finally:
        sys.modules["__main__"] = before
        for name in dict(files):
            module = os.path.splitext(name)[0].replace("/", ".")
            for loaded in (module, module.partition(".")[0]) * name.endswith(".py"):
                sys.modules.pop(loaded, None)


def study_of(solver, **changes):
    usual = {"name": "own", "instances": ["a"], "parameters": {"x": [2, 3]}}
    usual |= {"strategy": {"kind": "grid", "replicates": 2}, "confirmation": {"replicates": 2}}
    return Study(solver=solver, **usual | changes)
