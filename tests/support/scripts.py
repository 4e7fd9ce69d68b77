"""A user's script or notebook, as the `__main__` of this process."""

import sys
import textwrap
from contextlib import chdir, contextmanager
from types import ModuleType
from unittest.mock import patch

from tuning import Study


@contextmanager
def script(folder, text, files=(), *, is_notebook=False):
    """Runs a script and gives its globals. `files` lie beside it, and are imported anew."""
    for name, content in {**dict(files), "tune.py": text}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(textwrap.dedent(content))
    main = ModuleType("__main__")
    before = sys.modules["__main__"]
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
            if name.endswith(".py"):
                module = name.removesuffix(".py").replace("/", ".")
                package, _, _ = module.partition(".")
                sys.modules.pop(module, None)
                sys.modules.pop(package, None)


def study_of(solver, **changes):
    """Gives a small grid for a user's solver, with some keys changed."""
    keys = {"name": "own", "instances": ["a"], "parameters": {"x": [2, 3]}}
    keys |= {"strategy": {"kind": "grid", "replicates": 2}, "confirmation": {"replicates": 2}}
    return Study(solver=solver, **keys | changes)
