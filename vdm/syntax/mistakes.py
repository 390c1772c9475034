"""Explains a syntax error: what was expected, and what was likely meant."""

from __future__ import annotations

import functools

from loosely.vdm import diagnostics
from loosely.vdm.diagnostics import Diagnostic
from loosely.vdm.source import Location, Source, did_you_mean
from loosely.vdm.syntax import automaton, lexer
from loosely.vdm.syntax.automaton import allows
from loosely.vdm.syntax.tree import Lexeme

BAD = "$BAD"  # the kind of text that is no token
OTHER_DIALECTS = {"class": "VDM++ (or VDM-RT)", "system": "VDM-RT"}
SECTIONS = ("types", "values", "functions", "operations", "state", "traces")
_CATEGORIES = [("skip", "a statement"), ("forall", "an expression"), ("bool", "a type"), ("mk_", "a pattern")]
_TOKEN_NAMES = {"NAME": "a name", "NUMBER": "a number", "TEXT": "a string", "TYPE_VARIABLE": "a type variable"}
_CONFUSED = {  # what is written, and what it is written for
    ("!", "="): ["<>"],
    ("&", "&"): ["and"],
    ("=",): ["==", ":="],
    ("==",): ["="],
    (":=",): ["="],
    ("->",): ["|->"],
    ("|->",): ["->"],
    ("=>",): ["->", "==>"],
    ("==>",): ["->"],
    ("|",): ["&"],
    ("in",): ["in set"],
    ("||",): ["or"],
    ("!",): ["not"],
}
_TYPESET = {  # what a word processor puts in place of what was typed; the language takes each for a letter
    "\u2013": "`-` or `--`",
    "\u2014": "`--`",
    "\u2212": "`-`",
    "\u2026": "`...`",
    "\u2192": "`->`",
    **dict.fromkeys("\u201c\u201d\u201e", '`"`'),
    **dict.fromkeys("\u2018\u2019\u201a", "`'`"),
}
_MOST_STRAYS = 2000  # a text with more is no specification, and is read no further
_AHEAD = 3  # tokens that must fit after a repair, for it to be suggested


class Reading:
    """The tokens of a source, to the last, which is of kind `END`. What is no token is one of kind `BAD`."""

    def __init__(self, source: Source, release: str) -> None:
        self.source = source
        self.keywords = automaton.keywords(release)
        self.tokens: list[Lexeme] = []
        self.bad: dict[Lexeme, lexer.BadToken] = {}
        position: int | None = 0
        while position is not None:
            try:
                self.tokens.extend(lexer.tokens(source, self.keywords, position))
                return
            except lexer.BadToken as error:
                assert error.location
                self.tokens.append(Lexeme(BAD, "", source, error.location.offset, error.location.offset + 1))
                self.bad[self.tokens[-1]] = error
                position = error.resume = error.resume if len(self.bad) < _MOST_STRAYS else None
        self.tokens.append(Lexeme(lexer.END, "", source, len(source.text), len(source.text)))

    def kinds(self, start: int, count: int = _AHEAD) -> list[str]:
        return [token.kind for token in self.tokens[start : start + count]]

    def replayed(self, states: list[int], start: int, end: int) -> list[int]:
        """The stack before the token at `end`, from that before the token at `start`."""
        states = states[:]
        for token in self.tokens[start:end]:
            automaton.advance(states, token)
        return states

    def explain(self, before: list[int], start: int, index: int) -> Diagnostic:
        """The error at the token that does not fit, given the stack before an earlier one, at `start`.

        It reads on from there again, since reductions made on seeing the token have hidden what else could have come.
        """
        token, states = self.tokens[index], self.replayed(before, start, index)
        if string := self.open_string(start, index):
            line = token.location.line
            return at(
                string, f'this string runs on to line {line}, where it makes no sense; is its closing `"` missing?'
            )
        if token in self.bad:
            return diagnostics.of_error("syntax", self.bad[token])
        if token.text in OTHER_DIALECTS and allows(states, "module"):
            return at(token, f"this is a {OTHER_DIALECTS[token.text]} specification; loosely reads VDM-SL")
        if arrow := self._function_arrow(before, start, index):
            return at(arrow, f"the type of an operation has `==>`, not `{arrow.text}`")
        terminals = {*self.keywords, *_TOKEN_NAMES, lexer.END}
        expected = {
            kind for kind in automaton.table().actions[states[-1]] if kind in terminals and allows(states, kind)
        }
        found = "the end of the text" if token.kind == lexer.END else f"`{token.text[:40]}`"
        message = f"expected {_describe(expected)}, found {found}"
        if self._is_reserved(index) and (expected == {"NAME"} or allows(states, "NAME", *self.kinds(index + 1))):
            return at(token, f"{message}, which is a reserved word")
        if index > start and self._is_reserved(index - 1) and not self.starts_line(index):
            word = self.tokens[index - 1]
            if allows(self.replayed(before, start, index - 1), "NAME", *self.kinds(index)):
                return at(word, f"`{word.text}` is a reserved word, so it cannot be a name")
        return at(token, message + self._hint(before, start, index, expected))

    def open_string(self, start: int, index: int) -> Lexeme | None:
        """The likelier cause of an error that closely follows a string of several lines: its `"` was left out."""
        strings = [token for token in self.tokens[start:index] if token.kind == "TEXT" and "\n" in token.text]
        is_close = strings and "\n" not in self.source.text[strings[-1].end : self.tokens[index].offset]
        return strings[-1] if is_close else None

    def _is_reserved(self, index: int) -> bool:
        return self.tokens[index].kind in self.keywords and self.tokens[index].kind.isalnum()

    def _function_arrow(self, before: list[int], start: int, index: int) -> Lexeme | None:
        """The `->` in a signature that would fit, up to beyond the error, if it were `==>`."""
        for place in range(index, max(start, index - 200), -1):
            if self.tokens[place].kind in ("==", "==>"):
                break
            if self.tokens[place].kind in ("->", "+>"):
                rest = self.kinds(place + 1, index - place + 1)
                if allows(self.replayed(before, start, place), "==>", *rest):
                    return self.tokens[place]
        return None

    def _hint(self, before: list[int], start: int, index: int, expected: set[str]) -> str:
        token = self.tokens[index]
        for near in self.tokens[max(start, index - 1) : index + 1]:
            if near.kind == "NAME" and (sign := next((one for one in near.text if one in _TYPESET), None)):
                return f"; did you mean {_TYPESET[sign]} for `{sign}`?"
        for place in range(index, max(start, index - 1) - 1, -1):
            states = self.replayed(before, start, place)
            for written, meant in _CONFUSED.items():
                if tuple(self.kinds(place, len(written))) == written:
                    for kind in meant:
                        if allows(states, kind, *self.kinds(place + len(written), _AHEAD if len(written) == 1 else 1)):
                            return f"; did you mean `{kind}` for `{''.join(written)}`?"
        if token.kind == "NAME":
            if allows(self.replayed(before, start, index), ";", *self.kinds(index)) and self.starts_line(index):
                return "; is a `;` missing before it?"
            hint = did_you_mean(token.text, (kind for kind in expected if kind.islower() and len(kind) > 2))
            if not hint and index and (section := self.misspelt_section(index - 1)):
                return f"; did you mean `{section}` for `{self.tokens[index - 1].text}`?"
            return hint
        return "; write operators in ASCII" if not token.text.isascii() and index else ""

    def misspelt_section(self, index: int) -> str:
        """The word that starts a section, if the token is a name that is close to it and stands before a definition."""
        if self.kinds(index, 2) != ["NAME", "NAME"] or not self.starts_line(index):
            return ""
        word = self.tokens[index].text
        return did_you_mean(word, (one for one in SECTIONS if one[0] == word[0].lower())).partition("`")[2].rstrip("`?")

    def starts_line(self, index: int) -> bool:
        return not index or "\n" in self.source.text[self.tokens[index - 1].end : self.tokens[index].offset]


def first(source: Source, start: str, release: str) -> Diagnostic:
    """The first syntax error of a text that has one."""
    reading, states = Reading(source, release), automaton.initial(start)
    index = next(index for index, token in enumerate(reading.tokens) if not automaton.advance(states, token))
    return reading.explain(automaton.initial(start), 0, index)


def at(token: Lexeme, message: str) -> Diagnostic:
    """The syntax error that spans the token."""
    return Diagnostic("error", "syntax", message, token.location, Location(token.source, token.end))


def _describe(expected: set[str]) -> str:
    """The tokens in words, with `an expression` in place of all that can start one."""
    phrases = []
    if "values" in expected and "functions" in expected:
        expected = expected - {*SECTIONS, "module", "dlmodule"}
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
    states = automaton.initial("expression")
    automaton.shift(states, "NAME")
    return frozenset(kind for kind in automaton.table().literals if allows(states, kind))
