"""JSON and YAML as plain data, in which each mapping knows its line."""

import json
import re
from collections.abc import Iterator
from typing import Any

import yaml

from swarmtune.errors import InputError

MAX_NODES = 10**6  # with each alias written out


class Entry(dict[Any, Any]):
    line = 1


def from_json(text: str) -> Any:
    lines = _opening_lines(text)

    def entry(content: dict[str, Any]) -> Entry:
        found = Entry(content)
        found.line = next(lines)
        return found

    try:
        return json.loads(text, object_hook=entry)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: this is not valid JSON: {error.msg}.") from None
    except (ValueError, RecursionError):
        raise InputError("this JSON is nested too deep, or has too long a number.") from None


def _opening_lines(text: str) -> Iterator[int]:
    """Of the objects, in the order in which they close."""
    line, opened = 1, []
    for piece in re.finditer(r'"(?:[^"\\]|\\.)*+"|[{}\n]', text):
        line += piece[0] == "\n"
        if piece[0] == "{":
            opened.append(line)
        elif piece[0] == "}":
            yield opened.pop()


class _Loader(yaml.SafeLoader):
    def entry(self, node: Any) -> Entry:
        found = Entry(self.construct_mapping(node, deep=True))
        found.line = node.start_mark.line + 1
        return found

    def items(self, node: Any) -> list[Any]:
        return self.construct_sequence(node, deep=True)


_Loader.add_constructor("tag:yaml.org,2002:map", _Loader.entry)
# ConfigSpace writes this tag for the values of a forbidden IN.
_Loader.add_constructor("tag:yaml.org,2002:python/tuple", _Loader.items)


def from_yaml(text: str) -> Any:
    try:
        loader = _Loader(text)
        node = loader.get_single_node()
        if node and _size(node, {}) <= MAX_NODES:
            return loader.construct_document(node)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"line {line}: this is not plain YAML: {error.problem}.") from None
    except RecursionError:
        raise InputError("this YAML is nested too deep, or holds itself.") from None
    except (yaml.YAMLError, ValueError, LookupError, AttributeError) as error:  # as in `!!int x`
        raise InputError(f"this is not plain YAML: {str(error).splitlines()[0]}.") from None
    raise InputError(f"it holds over {MAX_NODES:,} values." if node else "it is empty.")


def _size(node: yaml.Node, known: dict[yaml.Node, int]) -> int:
    if node not in known:
        inner = [] if isinstance(node, yaml.ScalarNode) else node.value
        if isinstance(node, yaml.MappingNode):
            inner = [one for pair in inner for one in pair]
        known[node] = 1 + sum(_size(one, known) for one in inner)
    return known[node]
