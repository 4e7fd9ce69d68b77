"""The names that compiled code uses."""

import dis
from collections import Counter
from collections.abc import Iterator
from types import CodeType

# Python's instructions, by what they do.
_LOAD_GLOBAL = {"LOAD_GLOBAL", "LOAD_NAME"}
_LOAD_ATTRIBUTE = {"LOAD_ATTR", "LOAD_METHOD"}
_READ_NAME = {*_LOAD_GLOBAL, *_LOAD_ATTRIBUTE, "LOAD_DEREF", "IMPORT_FROM"}
_STORE_NAME = {"STORE_GLOBAL", "STORE_DEREF", "STORE_ATTR"}
_LOAD_KEY_PREFIXES = ("LOAD_CONST", "LOAD_SMALL_INT", "LOAD_FAST", "LOAD_GLOBAL", "LOAD_DEREF")


class UsedNames:
    """The names that are read or imported, in all the code that was added."""

    def __init__(self) -> None:
        self.read: Counter[str] = Counter()  # globals, variables of closures, and attributes
        self.imported: set[str] = set()  # modules, or what might be one
        self._added_to: Counter[str] = Counter()

    def add(self, code: CodeType) -> list[str]:
        """Notes the names in a function's code, and lists the globals that it reads."""
        global_names = []
        for block in nested(code):
            instructions = [
                instruction
                for instruction in dis.get_instructions(block)
                if instruction.opname != "EXTENDED_ARG"
            ]
            self._note_imports(instructions)
            self._note_reads(instructions)
            for instruction in instructions:
                if instruction.opname in _LOAD_GLOBAL:
                    global_names.append(instruction.argval)
        return list(dict.fromkeys(global_names))

    def tallies(self) -> set[str]:
        """Gives the names that are added to and never looked at, such as a count of calls.

        Such a variable decides no run.
        """
        return {name for name, count in self._added_to.items() if count == self.read[name]}

    def _note_imports(self, instructions: list[dis.Instruction]) -> None:
        module = ""
        for instruction in instructions:
            if instruction.opname == "IMPORT_NAME":
                module = instruction.argval
                self.imported.add(module)
            elif instruction.opname == "IMPORT_FROM":
                self.imported.add(f"{module}.{instruction.argval}")

    def _note_reads(self, instructions: list[dis.Instruction]) -> None:
        for position, instruction in enumerate(instructions):
            if instruction.opname in _READ_NAME:
                self.read[instruction.argval] += 1
            name = _name_added_to(instruction, instructions[position + 1 : position + 4])
            if name:
                self._added_to[name] += 1


def nested(code: CodeType) -> Iterator[CodeType]:
    """Yields some code, and that of every function and class defined within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)


def is_special(name: str) -> bool:
    """Tells whether a name is one of Python's own, such as `__file__`."""
    return name.startswith("__") and name.endswith("__")


def _name_added_to(instruction: dis.Instruction, following: list[dis.Instruction]) -> str | None:
    """Gives the `x` of `x += 1`, `self.x += 1`, `x[key] += 1` or `x.append(...)`."""
    if instruction.opname == "BINARY_OP" and instruction.argrepr == "+=":
        # Since Python 3.12, `x[a:b] += y` has nothing but swaps so soon after it.
        store = next((later for later in following if later.opname != "SWAP"), None)
        if store and store.opname in _STORE_NAME:
            return str(store.argval)
    elif instruction.opname in _READ_NAME and (_appends(following) or _updates_item(following)):
        return str(instruction.argval)
    return None


def _appends(instructions: list[dis.Instruction]) -> bool:
    """Tells whether these instructions start with `.append`."""
    first = instructions[0]
    return first.opname in _LOAD_ATTRIBUTE and first.argval == "append"


def _updates_item(instructions: list[dis.Instruction]) -> bool:
    """Tells whether these three instructions start a `[key] += ...`."""
    load_key, *copies = instructions
    if not load_key.opname.startswith(_LOAD_KEY_PREFIXES) or len(copies) != 2:
        return False
    return all(copy.opname == "COPY" and copy.arg == 2 for copy in copies)
