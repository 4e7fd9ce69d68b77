"""The names that compiled code uses."""

import dis
from collections import Counter
from collections.abc import Iterator
from types import CodeType

_READS = {"LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF", "LOAD_ATTR", "LOAD_METHOD", "IMPORT_FROM"}
_KEYS = ("LOAD_CONST", "LOAD_SMALL_INT", "LOAD_FAST", "LOAD_GLOBAL", "LOAD_DEREF")
_GLOBALS = {"LOAD_GLOBAL", "LOAD_NAME"}


class Names:
    """Of all the code that was added."""

    def __init__(self) -> None:
        self.read: Counter[str] = Counter()  # globals, variables of closures, and attributes
        self.imported: set[str] = set()  # modules, or what might be one
        self._added_to: Counter[str] = Counter()

    def add(self, code: CodeType) -> list[str]:
        """Gives the globals that it reads."""
        found, module = dict[str, None](), ""
        for one in nested(code):
            steps = [step for step in dis.get_instructions(one) if step.opname != "EXTENDED_ARG"]
            for place, step in enumerate(steps):
                if step.opname == "IMPORT_NAME":
                    self.imported.add(module := step.argval)
                elif step.opname == "IMPORT_FROM":
                    self.imported.add(f"{module}.{step.argval}")
                if step.opname in _GLOBALS:
                    found[step.argval] = None
                if step.opname in _READS:
                    self.read[step.argval] += 1
                if name := _added_to(*steps[place : place + 4]):
                    self._added_to[name] += 1
        return list(found)

    def tallies(self) -> set[str]:
        """What is added to and never looked at, such as a count of calls, decides no run."""
        return {name for name, count in self._added_to.items() if count == self.read[name]}


def nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)


def _added_to(step: dis.Instruction, *following: dis.Instruction) -> str | None:
    """The `x` of `x += 1`, `self.x += 1`, `x[key] += 1` or `x.append(...)`."""
    if step.opname == "BINARY_OP" and step.argrepr == "+=":
        store = next(one for one in following if one.opname != "SWAP")
        is_named = store.opname in ("STORE_GLOBAL", "STORE_DEREF", "STORE_ATTR")
        return str(store.argval) if is_named else None
    if step.opname not in _READS:
        return None
    appends = (
        following[0].opname in ("LOAD_ATTR", "LOAD_METHOD") and following[0].argval == "append"
    )
    updates = [(one.opname, one.arg) for one in following[1:]] == [("COPY", 2)] * 2
    updates &= following[0].opname.startswith(_KEYS)
    return str(step.argval) if appends or updates else None
