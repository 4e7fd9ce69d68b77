"""Reads JSON and YAML as plain data, in which each mapping knows its line."""

import json
import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

import yaml

from swarmtune.errors import InputError

MAX_NODES = 10**6  # with each alias written out


class LocatedMapping(dict[Any, Any]):
    """A mapping of a document, with the line on which it starts."""

    def __init__(self, content: dict[Any, Any], line: int) -> None:
        super().__init__(content)
        self.line = line


def from_json(text: str) -> Any:
    """Parses JSON. Each object becomes a `LocatedMapping`."""
    lines = _opening_lines(text)
    try:
        return json.loads(text, object_hook=lambda content: LocatedMapping(content, next(lines)))
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: this is not valid JSON: {error.msg}.") from None
    except (ValueError, RecursionError):
        raise InputError("this JSON is nested too deep, or has too long a number.") from None


def _opening_lines(text: str) -> Iterator[int]:
    """Gives the line on which each object opens, in the order in which the objects close."""
    line = 1
    open_objects = []
    for match in re.finditer(r'"(?:[^"\\]|\\.)*+"|[{}\n]', text):  # a text may hold braces
        token = match.group()
        if token == "\n":
            line += 1
        elif token == "{":
            open_objects.append(line)
        elif token == "}":
            yield open_objects.pop()


class _YamlLoader(yaml.SafeLoader):
    def located_mapping(self, node: Any) -> LocatedMapping:
        content = self.construct_mapping(node, deep=True)
        return LocatedMapping(content, node.start_mark.line + 1)

    def tuple_as_list(self, node: Any) -> list[Any]:
        return self.construct_sequence(node, deep=True)


_YamlLoader.add_constructor("tag:yaml.org,2002:map", _YamlLoader.located_mapping)
# ConfigSpace writes this tag for the values of a forbidden IN.
_YamlLoader.add_constructor("tag:yaml.org,2002:python/tuple", _YamlLoader.tuple_as_list)


def from_yaml(text: str) -> Any:
    """Parses YAML without running any of it. Each mapping becomes a `LocatedMapping`."""
    try:
        loader = _YamlLoader(text)
        root = loader.get_single_node()
        if root is not None and _node_count(root, {}) <= MAX_NODES:
            return loader.construct_document(root)
    except yaml.MarkedYAMLError as error:
        line = 1
        if error.problem_mark:
            line = error.problem_mark.line + 1
        raise InputError(f"line {line}: this is not plain YAML: {error.problem}.") from None
    except RecursionError:
        raise InputError("this YAML is nested too deep, or holds itself.") from None
    except (yaml.YAMLError, ValueError, LookupError, AttributeError) as error:  # as in `!!int x`
        first_line = str(error).splitlines()[0]
        raise InputError(f"this is not plain YAML: {first_line}.") from None
    if root is None:
        raise InputError("it is empty.")
    raise InputError(f"it holds over {MAX_NODES:,} values.")


def _node_count(node: yaml.Node, counted: dict[yaml.Node, int]) -> int:
    """Counts the nodes as if each alias were written out, but visits each only once."""
    if node not in counted:
        counted[node] = 1 + sum(_node_count(child, counted) for child in _children(node))
    return counted[node]


def _children(node: yaml.Node) -> list[yaml.Node]:
    if isinstance(node, yaml.ScalarNode):
        return []
    if isinstance(node, yaml.MappingNode):
        return list(chain.from_iterable(node.value))  # its keys and its values
    return list(node.value)
