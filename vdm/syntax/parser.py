"""Runs the LALR tables over the tokens, and explains what was expected when they do not fit."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Sequence
from typing import Any, cast

from loosely.vdm import limits
from loosely.vdm.source import Source, SpecError, did_you_mean
from loosely.vdm.syntax import lexer, nodes, tables
from loosely.vdm.syntax.builders import BUILDERS
from loosely.vdm.syntax.tree import Lexeme, Node

RELEASES = ("vdm10", "classic")
_NEW_IN_VDM10 = frozenset({"pure", "eq", "ord", "set1", "narrow_"})
# Reserved by the manual, but published specifications use them as names, and other tools let them.
_UNRESERVED = frozenset({"mu", "dlmodule", "uselib"})
_OTHER_DIALECTS = {"class": "VDM++ (or VDM-RT)", "system": "VDM-RT"}
_CATEGORIES = [("skip", "a statement"), ("forall", "an expression"), ("bool", "a type"), ("mk_", "a pattern")]
_TOKEN_NAMES = {"NAME": "a name", "NUMBER": "a number", "TEXT": "a string", "TYPE_VARIABLE": "a type variable"}

_tables = functools.cache(tables.load)


@functools.cache
def _keywords(release: str) -> frozenset[str]:
    words = frozenset(_tables().literals)
    return words - _NEW_IN_VDM10 if release == "classic" else words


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


def _parsed(source: Source, start: str, release: str) -> Node:
    try:
        tree = _parse(source, start, release)
    except SpecError as error:
        raise _open_string(source, error) or error from None
    level, depth = [tree] * (len(source.text) >= limits.NESTING), 0
    while level:
        if (depth := depth + 1) > limits.NESTING:
            raise level[0].error(f"this is nested more than {limits.NESTING:,} levels deep")
        level = [child for node in level for child in node.children()]
    return tree


def _open_string(source: Source, error: SpecError) -> SpecError | None:
    """The likelier cause of an error that closely follows a string of several lines: its `"` was left out."""
    assert error.location
    suspect = None
    with contextlib.suppress(SpecError):
        for token in lexer.tokens(source, frozenset()):
            if token.offset >= error.location.offset:
                break
            if token.kind == "TEXT" and "\n" in token.text:
                suspect = token
    if suspect is None or "\n" in source.text[suspect.offset + len(suspect.text) : error.location.offset]:
        return None
    return suspect.error(
        f'this string runs on to line {error.line}, where it makes no sense; is its closing `"` missing?'
    )


def _parse(source: Source, start: str, release: str) -> Node:
    actions, rules, entries, _ = _tables()
    state, last = entries[start]
    states: list[int] = [state]
    parts: list[Any] = []
    offsets: list[int] = []
    builders, end = BUILDERS[release], 0
    for token in lexer.tokens(source, _keywords(release)):
        kind = token.kind
        if kind in _UNRESERVED and _is_name(token, states):
            kind = token.kind = "NAME"
        while state != last or kind != lexer.END:
            action = actions[state].get(kind)
            if action is None:
                raise _syntax_error(source, start, release, token)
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


def _is_name(token: Lexeme, states: list[int]) -> bool:
    if token.kind == "mu" and not token.source.text[token.offset + 2 : token.offset + 200].lstrip().startswith("("):
        return True
    return not _shift(states[:], token.kind)


def _shift(states: list[int], kind: str) -> bool:
    """Whether the token may come next. Moves the stack of states past it."""
    actions, rules, entries, _ = _tables()
    while (action := actions[states[-1]].get(kind)) is not None:
        if action >= 0:
            states.append(action)
            return True
        symbol, length, *_ = rules[~action]
        del states[len(states) - length :]
        states.append(actions[states[-1]][symbol])
    return kind == lexer.END and any(states[-1] == last for _, last in entries.values())


def _syntax_error(source: Source, start: str, release: str, token: Lexeme) -> SpecError:
    """The error at the token. It parses again, since reductions made on seeing it hid what else could have come."""
    actions, _, entries, _ = _tables()
    states, previous = [entries[start][0]], None
    for earlier in lexer.tokens(source, _keywords(release)):
        if earlier.offset >= token.offset or earlier.kind == lexer.END:
            break
        _shift(states, "NAME" if earlier.kind in _UNRESERVED and _is_name(earlier, states) else earlier.kind)
        previous = earlier
    if start == "document" and token.text in _OTHER_DIALECTS:
        return token.error(f"this is a {_OTHER_DIALECTS[token.text]} specification; loosely reads VDM-SL")
    terminals = {*_keywords(release), *_TOKEN_NAMES, lexer.END}
    expected = {kind for kind in actions[states[-1]] if kind in terminals and _shift(states[:], kind)}
    found = "the end of the text" if token.kind == lexer.END else f"`{token.text[:40]}`"
    message = f"expected {_describe(expected)}, found {found}"
    if token.kind in _keywords(release) and token.kind.isalpha() and expected == {"NAME"}:
        message += ", which is a reserved word"
    elif token.kind == "NAME":
        message += did_you_mean(token.text, (kind for kind in expected if kind.islower() and len(kind) > 2))
    elif not token.text.isascii() and previous:
        message += "; write operators in ASCII"
    return token.error(message)


def _describe(expected: set[str]) -> str:
    """The tokens in words, with `an expression` in place of all that can start one."""
    phrases = []
    if "values" in expected and "functions" in expected:
        expected = expected - {"types", "values", "functions", "operations", "state", "traces", "module", "dlmodule"}
        phrases.append("a new section")
    if "**" in expected:
        operators = {kind for kind in expected if kind in _operator_kinds()}
        expected = expected - operators
        phrases.insert(0, "an operator")
    for marker, phrase in _CATEGORIES:
        if marker in expected:
            expected &= {")", "]", "}", "|->", ";", "...", "dcl", "others", "end"}
            phrases.insert(0, phrase)
            break
    ending = ["the end of the text"] if lexer.END in expected and "a new section" not in phrases else []
    words = [_TOKEN_NAMES.get(kind, f"`{kind}`") for kind in sorted(expected - {lexer.END})] + phrases + ending
    return " or ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


@functools.cache
def _operator_kinds() -> frozenset[str]:
    """The tokens that can continue an expression."""
    states = [_tables().entries["expression"][0]]
    _shift(states, "NAME")
    return frozenset(kind for kind in _tables().literals if _shift(states[:], kind))
