"""The LALR tables as a recogniser: which tokens may come next. A configuration is a stack of states."""

from __future__ import annotations

import functools

from loosely.vdm.syntax import lexer, tables
from loosely.vdm.syntax.tree import Lexeme

_NEW_IN_VDM10 = frozenset({"pure", "eq", "ord", "set1", "narrow_"})
# Reserved by the manual, but published specifications use them as names, and other tools let them.
UNRESERVED = frozenset({"mu", "dlmodule", "uselib"})

table = functools.cache(tables.load)


@functools.cache
def keywords(release: str) -> frozenset[str]:
    words = frozenset(table().literals)
    return words - _NEW_IN_VDM10 if release == "classic" else words


def initial(start: str) -> list[int]:
    return [table().entries[start][0]]


def is_name(token: Lexeme, states: list[int]) -> bool:
    """Whether a word that is `UNRESERVED` stands for a name here."""
    if token.kind == "mu" and not token.source.text[token.offset + 2 : token.offset + 200].lstrip().startswith("("):
        return True
    return not allows(states, token.kind)


def shift(states: list[int], kind: str) -> bool:
    """Moves the stack past one token, and tells whether that token may come next. If not, the stack is spoilt."""
    actions, rules, entries, _ = table()
    while (action := actions[states[-1]].get(kind)) is not None:
        if action >= 0:
            states.append(action)
            return True
        symbol, length, *_ = rules[~action]
        del states[len(states) - length :]
        states.append(actions[states[-1]][symbol])
    return kind == lexer.END and any(states[-1] == last for _, last in entries.values())


def advance(states: list[int], token: Lexeme) -> bool:
    """As `shift`, for a token of the text."""
    return shift(states, "NAME" if token.kind in UNRESERVED and is_name(token, states) else token.kind)


def allows(states: list[int], *kinds: str) -> bool:
    """Whether these tokens may come next."""
    trial = states[:]
    return all(shift(trial, kind) for kind in kinds)
