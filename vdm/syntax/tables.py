"""LALR tables for grammar.lark. Lark builds them once; after that they load without importing Lark.

This module imports nothing from the package, so that a wheel can be built with its tables inside.
"""

from __future__ import annotations

import contextlib
import marshal
import os
import sys
import zlib
from typing import Any, NamedTuple

HERE = os.path.dirname(os.path.abspath(__file__))
STARTS = ["document", "expression", "pattern", "problem"]
ABSENT = -1  # in a rule's shape: an optional part that this alternative leaves out


class ParseTables(NamedTuple):
    """`actions[state][symbol]` is the next state, or `~n` to reduce by `rules[n]`.

    A rule is `(symbol, length, kind, shape, collapses)`. Its shape lists the children as pairs of a position in
    the rule and whether that part's own children are spliced in; a rule that only renames one part has none.
    """

    actions: list[dict[str, int]]
    rules: list[tuple[str, int, str, list[tuple[int, bool]] | None, bool]]
    entries: dict[str, tuple[int, int]]  # start symbol -> first and last state
    literals: list[str]


def load() -> ParseTables:
    """The cached tables; they are built, and cached if a folder can be written, when there are none."""
    cache_home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folders = [HERE, os.path.join(HERE, "__pycache__"), os.path.join(cache_home, "loosely")]
    name = _file_name()
    for folder in folders:
        with contextlib.suppress(OSError, EOFError, ValueError, TypeError), open(f"{folder}/{name}", "rb") as file:
            return ParseTables(*marshal.loads(file.read()))
    tables = build()
    for folder in folders[1:]:
        with contextlib.suppress(OSError):
            save(tables, folder)
            break
    return tables


def save(tables: ParseTables, folder: str) -> None:
    os.makedirs(folder, exist_ok=True)
    path = os.path.join(folder, _file_name())
    with open(partial := f"{path}.{os.getpid()}", "wb") as file:
        file.write(marshal.dumps(tuple(tables)))
    os.replace(partial, path)


def build() -> ParseTables:
    from lark import Lark
    from lark.parsers.lalr_analysis import Shift

    lark = Lark(_read("grammar.lark"), parser="lalr", lexer="basic", start=STARTS)
    table: Any = lark.parse_interactive(start=STARTS[0]).parser_state.parse_conf.parse_table
    literals = {terminal.name: terminal.pattern.value for terminal in lark.terminals}
    symbols = literals | {rule.origin.name: _nonterminal(rule) for rule in lark.rules}
    numbers = {rule: number for number, rule in enumerate(lark.rules)}
    actions = [
        {
            sys.intern(str(symbols.get(symbol, symbol))): target if action is Shift else ~numbers[target]
            for symbol, (action, target) in table.states[state].items()
        }
        for state in range(len(table.states))
    ]
    entries = {start: (table.start_states[start], table.end_states[start]) for start in STARTS}
    return ParseTables(actions, [_rule(rule) for rule in lark.rules], entries, sorted(map(str, literals.values())))


def _rule(rule: Any) -> tuple[str, int, str, list[tuple[int, bool]] | None, bool]:
    options, parts = rule.options, iter(enumerate(rule.expansion))
    shape = []
    for absent in options.empty_indices or [False] * len(rule.expansion):
        if absent:
            shape.append((ABSENT, False))
            continue
        position, part = next(parts)
        if not part.is_term:
            shape.append((position, part.name.startswith("_")))
        elif options.keep_all_tokens or not part.filter_out:
            shape.append((position, False))
    collapses = bool(options.expand1 and not rule.alias)
    renames = collapses and len(rule.expansion) == 1 and shape == [(0, False)]
    kind = str(rule.alias or rule.origin.name)
    return _nonterminal(rule), len(rule.expansion), kind, None if renames else shape, collapses


def _nonterminal(rule: Any) -> str:
    """Set apart from the keyword of the same spelling."""
    return sys.intern(f"<{rule.origin.name}>")


def _read(name: str) -> str:
    with open(os.path.join(HERE, name), encoding="utf-8") as file:
        return file.read()


def _file_name() -> str:
    return f"grammar-{zlib.crc32((_read('grammar.lark') + _read('tables.py')).encode()):08x}.tables"
