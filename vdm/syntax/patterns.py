"""What can be told of a pattern from its text alone."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator

from loosely.vdm.source import SpecError
from loosely.vdm.syntax import literals, nodes
from loosely.vdm.syntax.nodes import PatternForm
from loosely.vdm.syntax.tree import Node


def subpatterns(pattern: PatternForm) -> list[PatternForm]:
    return [part for part in pattern.children() if isinstance(part, PatternForm)]


def name_patterns(patterns: Iterable[PatternForm]) -> Iterator[nodes.NamePattern]:
    """Each place at which the patterns bind a name."""
    for pattern in patterns:
        yield from [pattern] if isinstance(pattern, nodes.NamePattern) else name_patterns(subpatterns(pattern))


def first_names(patterns: Iterable[PatternForm]) -> list[nodes.NamePattern]:
    """The first occurrence of each name that the patterns bind."""
    found: dict[str, nodes.NamePattern] = {}
    for pattern in name_patterns(patterns):
        found.setdefault(pattern.text, pattern)
    return list(found.values())


def names(patterns: Iterable[PatternForm]) -> list[str]:
    return [pattern.text for pattern in first_names(patterns)]


def is_loose(pattern: PatternForm) -> bool:
    """Whether it can match in more than one way."""
    match pattern:
        case nodes.SetPattern([_, _, *_]) | nodes.MapPattern([_, _, *_]):
            return True
        case nodes.SplitPattern(left, operator, right) if operator != "^" or size(left) is size(right) is None:
            return True
    return any(map(is_loose, subpatterns(pattern)))


def chooses(node: Node) -> bool:
    """Whether the node itself is a choice: a `let ... be st`, or a loose pattern."""
    return isinstance(node, nodes.LetBe) or (isinstance(node, PatternForm) and is_loose(node))


def size(pattern: PatternForm) -> int | None:
    """The size of any collection that it matches, if that is fixed."""
    match pattern:
        case nodes.SetPattern(parts) | nodes.SeqPattern(parts) | nodes.MapPattern(parts):
            return len(parts)
        case nodes.SplitPattern(left, _, right):
            front, back = size(left), size(right)
            return None if front is None or back is None else front + back
        case nodes.ValuePattern(nodes.Literal("TEXT", _) as text):
            with contextlib.suppress(SpecError):  # which the resolver reports
                return len(literals.value(text))
    return None
