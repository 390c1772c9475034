"""YAML as a tree of nodes. These keep their lines, read `No` and `1.0` as text, and never copy what an alias names."""

from __future__ import annotations

from typing import Any

from loosely.prolog.formats import files
from loosely.prolog.model import BadFile, printable, shown

yaml = files.library("yaml", "linkml")
Node = Any
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_DEEPEST = 100
_SPARE_VISITS = 100_000


def line(node: Node) -> int:
    return int(node.start_mark.line) + 1


def _is_null(node: Node | None) -> bool:
    return node is None or node.tag == "tag:yaml.org,2002:null"


def _check_depth(text: str) -> None:
    """The parser in C would overflow its stack."""
    depth = 0
    for event in yaml.parse(text, _LOADER):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if depth > _DEEPEST:
            raise BadFile("it is nested too deeply", line=line(event))


class Tree:
    """Aliases can make a small text name a vast tree, so the nodes that may be visited are in proportion to it."""

    def __init__(self, text: str) -> None:
        self.visits_left = len(text) + _SPARE_VISITS
        try:
            _check_depth(text)
            self.root = yaml.compose(text, _LOADER)
        except yaml.YAMLError as error:
            mark = getattr(error, "problem_mark", None)
            cause = " ".join(filter(None, (getattr(error, part, None) for part in ("context", "problem", "reason"))))
            at = mark.line + 1 if mark else text.count("\n", 0, getattr(error, "position", 0)) + 1
            raise BadFile(f"this is not valid YAML: {printable(cause)}", line=at) from None

    def _parts(self, node: Node) -> list[Any]:
        self.visits_left -= len(node.value) + 1
        if self.visits_left < 0:
            raise BadFile("its aliases expand to far more than the file holds", line=line(node))
        return list(node.value)

    def entries(self, node: Node | None, what: str) -> dict[str, tuple[int, Node]]:
        """The line and the value of each key of a mapping, with `<<` merged in."""
        if _is_null(node):
            return {}
        if not isinstance(node, yaml.MappingNode):
            raise BadFile(f"{what} must be a mapping", line=line(node))
        own: dict[str, tuple[int, Node]] = {}
        merged: dict[str, tuple[int, Node]] = {}
        for key, value in self._parts(node):
            if key.tag == "tag:yaml.org,2002:merge":
                for source in self._parts(value) if isinstance(value, yaml.SequenceNode) else [value]:
                    merged = self.entries(source, "what `<<` merges") | merged
            elif not isinstance(key, yaml.ScalarNode):
                raise BadFile(f"a key in {what} must be a name", line=line(key))
            elif key.value in own:
                raise BadFile(f"{shown(key.value)} is also in {what} on line {own[key.value][0]}", line=line(key))
            else:
                own[key.value] = line(key), value
        return merged | own

    def named(self, node: Node | None, what: str, key: str = "name") -> dict[str, tuple[int, Node]]:
        """As `entries`; but in a list each item has its name under `key`, or is a mapping from just its name."""
        if not isinstance(node, yaml.SequenceNode):
            return self.entries(node, what)
        found: dict[str, tuple[int, Node]] = {}
        for item in self._parts(node):
            entries = self.entries(item, f"an item of {what}")
            if key in entries:
                entries = dict.fromkeys(self.texts(entries[key][1], f"`{key}`"), (line(item), item))
            if len(entries) != 1:
                raise BadFile(f"an item of {what} needs one `{key}`", line=line(item))
            for name in entries.keys() & found.keys():
                raise BadFile(f"{shown(name)} is also in {what} on line {found[name][0]}", line=line(item))
            found |= entries
        return found

    def fields(self, node: Node | None, what: str) -> dict[str, Node]:
        return {key: value for key, (_, value) in self.entries(node, what).items()}

    def items(self, node: Node | None) -> list[Node]:
        """The items of a list; a single value counts as a list of one."""
        return [] if _is_null(node) else self._parts(node) if isinstance(node, yaml.SequenceNode) else [node]

    def texts(self, node: Node | None, what: str) -> list[str]:
        items = self.items(node)
        if odd := next((item for item in items if not isinstance(item, yaml.ScalarNode)), None):
            raise BadFile(f"{what} must be text, or a list of names", line=line(odd))
        return [item.value for item in items]
