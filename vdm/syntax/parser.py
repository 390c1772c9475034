"""Runs the LALR tables over the tokens, and builds the tree."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, cast

from loosely.vdm import limits
from loosely.vdm.source import Source, SpecError
from loosely.vdm.syntax import automaton, lexer, nodes, tables
from loosely.vdm.syntax.builders import BUILDERS
from loosely.vdm.syntax.tree import Lexeme, Node

RELEASES = ("vdm10", "classic")


class _Misfit(Exception):
    """A token that cannot come next."""


def documents(sources: Sequence[Source], release: str | None) -> tuple[str, list[nodes.Document]]:
    """The release in which all the sources parse, and their trees. The error is that of the one which read further."""
    errors = []
    for candidate in [release] if release else RELEASES:
        found: list[nodes.Document] = []
        try:
            found.extend(document(source, candidate) for source in sources)
        except SpecError as error:
            errors.append((len(found), error.location.offset if error.location else 0, error))
        else:
            return candidate, found
    raise max(errors, key=lambda entry: entry[:2])[2]


def document(source: Source, release: str = "vdm10") -> nodes.Document:
    return cast(nodes.Document, _parsed(source, "document", release))


def expression(source: Source, release: str = "vdm10") -> nodes.Expression:
    return cast(nodes.Expression, _parsed(source, "expression", release))


def pattern(source: Source, release: str = "vdm10") -> nodes.PatternForm:
    return cast(nodes.PatternForm, _parsed(source, "pattern", release))


def problem(source: Source, release: str = "vdm10") -> nodes.Exists:
    """The tree of `binds & predicate`, as if `exists` stood before it."""
    return cast(nodes.Exists, _parsed(source, "problem", release))


def _parsed(source: Source, start: str, release: str) -> Node:
    try:
        return tree_of(source, lexer.tokens(source, automaton.keywords(release)), start, release)
    except (_Misfit, lexer.BadToken):
        from loosely.vdm.syntax import mistakes  # most texts have none

        raise mistakes.first(source, start, release).exception() from None


def tree_of(source: Source, tokens: Iterable[Lexeme], start: str, release: str) -> Node:
    """The tree of tokens that fit the grammar."""
    tree = _parse(source, tokens, start, release)
    level, depth = [tree] * (len(source.text) >= limits.NESTING), 0
    while level:
        if (depth := depth + 1) > limits.NESTING:
            raise level[0].error(f"this is nested more than {limits.NESTING:,} levels deep")
        level = [part for node in level for part in _nested_in(node)]
    return tree


def _nested_in(node: Node) -> list[Node]:
    """The nodes one level down. Each `elseif` is a node within the one before, but is not nested in the text."""
    parts: list[Node] = []
    while isinstance(node, nodes.Conditional) and isinstance(rest := node.no, nodes.Conditional) and _is_elseif(rest):
        parts += node.test, node.yes
        node = rest
    return parts + node.children()


def _is_elseif(node: nodes.Conditional) -> bool:
    return node.offset == node.test.offset


def _parse(source: Source, tokens: Iterable[Lexeme], start: str, release: str) -> Node:
    actions, rules, entries, _ = automaton.table()
    state, last = entries[start]
    states: list[int] = [state]
    parts: list[Any] = []
    offsets: list[int] = []
    builders, end = BUILDERS[release], 0
    for token in tokens:
        kind = token.kind
        if kind in automaton.UNRESERVED and automaton.is_name(token, states):
            kind = token.kind = "NAME"
        while state != last or kind != lexer.END:
            action = actions[state].get(kind)
            if action is None:
                raise _Misfit
            if action >= 0:
                states.append(state := action)
                parts.append(token)
                offsets.append(token.offset)
                end = token.end
                break
            symbol, length, name, shape, collapses = rules[~action]
            if shape is None:
                state = states[-1] = actions[states[-2]][symbol]
                continue
            base = len(parts) - length
            children: list[Any] = []
            for position, spliced in shape:
                if position == tables.ABSENT:
                    children.append(None)
                elif not spliced:
                    children.append(parts[base + position])
                elif children:
                    children += parts[base + position]
                else:
                    children = parts[base + position]  # no copy, so that long lists take linear time
            offset = offsets[base] if length else token.offset
            del parts[base:], offsets[base:], states[base + 1 :]
            if name[0] == "_":  # its parts are spliced into the rule that uses it
                made: Any = children
            elif collapses and len(children) == 1:
                made = children[0]
            elif isinstance(made := builders[name](*children), Node):
                made.source, made.offset, made.end = source, offset, end
            parts.append(made)
            offsets.append(offset)
            states.append(state := actions[states[-1]][symbol])
    tree: Node = parts[0]
    return tree
