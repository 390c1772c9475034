"""Splits text into tokens. A keyword's or an operator's kind is its own spelling."""

from __future__ import annotations

import functools
import itertools
import re
from collections.abc import Iterator

from loosely.vdm.source import Location, Source, SpecError
from loosely.vdm.syntax.tree import Lexeme

END = "$END"
UNDECODED = re.compile("[\udc80-\udcff]")  # how the file reader keeps bytes that are not UTF-8
WRONG_ENCODING = "this is not UTF-8 text; name the file's encoding with --encoding (such as cp1252 or shift_jis)"

# As in the language manual, any character past Latin-1 that is not a space may be part of a name.
_LETTER = r"[^\x00-#%-@\[-`{-\xa9\xab-\xb4\xb6-\xb9\xbb-\xbf\xd7\xf7\s\u200b\ufeff\ud800-\udfff]"
_ASCII_LETTER = "[$A-Za-z]"
_GAP = r"(?:[\s\u200b\ufeff\x1a]++|--[^\n]*+|/\*.*?\*/)*+"
_OPENING_BRACKET = re.compile(rf"{_GAP}\(", re.DOTALL)
_PHRASES = {
    "in": ["in set", "in seq"],
    "not": ["not in set"],
    "be": ["be st"],
    "for": ["for all"],
    "is": ["is not yet specified"],
}
_STRAYS = {'"': 'this string has no closing `"`', "'": "a character literal holds one character: 'a'"}


class BadToken(SpecError):
    """Text that is no token. Reading can go on at `resume`; with `None`, all that follows would be misread."""

    resume: int | None = None


@functools.cache
def _token_pattern(is_ascii: bool) -> re.Pattern[str]:
    """The pattern of a token, after any gap. That for all of Unicode takes several times as long to compile."""
    letter = _ASCII_LETTER if is_ascii else _LETTER
    word = rf"{letter}(?:{letter}|[0-9_'])*+"
    return re.compile(
        rf"""{_GAP}(?:
          (?P<word>{word}(?:`{word})?~?)
        | <(?P<QUOTE>{word})>
        | (?P<open_comment>/\*)
        | (?P<mark>\|->|<=>|==>|<-:|:->|\.\.\.|::|:=|:-|:>|<:|<=|>=|<>|=>|==|->|\+>|\+\+|\*\*|\|\||\.\#
                  |[-+*/\\^=<>()\[\]{{}},;:.|&?!])
        | (?P<NUMBER>0[xX][0-9a-fA-F]+|(?<=\#)[0-9]+|[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?)
        | (?P<TEXT>"(?:[^"\\]|\\.)*+")
        | (?P<CHARACTER>'(?:\\(?:x[0-9a-fA-F]{{2}}|u[0-9a-fA-F]{{4}}|[0-7]{{3}}|c[^']|.)|[^\\\n])')
        | (?P<TYPE_VARIABLE>@\s*{word})
        | (?P<end>\Z)
        | (?P<stray>.)
        )""",
        re.VERBOSE | re.DOTALL,
    )


def tokens(source: Source, keywords: frozenset[str], position: int = 0) -> Iterator[Lexeme]:
    """Every token of the source, and then one of kind `END`."""
    text, scan = source.text, _token_pattern(source.text.isascii()).match
    while True:
        match = scan(text, position)
        assert match
        assert match.lastgroup
        kind, spelling, start = match.lastgroup, match[match.lastgroup], match.start(match.lastgroup)
        if kind == "end":
            yield Lexeme(END, "", source, position, position)
            return
        position = match.end()
        if kind == "word":
            if spelling in _PHRASES:
                spelling, position = _phrase(text, spelling, position)
            kind = spelling if spelling in keywords else _name_kind(spelling, text, position)
        elif kind == "mark":
            kind = spelling
        elif kind == "QUOTE":
            start, spelling = start - 1, f"<{spelling}>"
        elif kind == "TYPE_VARIABLE":
            spelling = "".join(spelling.split())
        elif kind == "open_comment":
            raise BadToken("this comment has no closing `*/`", Location(source, start))
        elif kind in ("TEXT", "CHARACTER", "stray"):
            _check_characters(source, kind, spelling, start)
        yield Lexeme(kind, spelling, source, start, position)


def names_in(source: Source, start: int, end: int) -> list[str]:
    """Each word in that part of the text that is spelled like a name, without any `~`."""
    within = itertools.takewhile(lambda token: token.offset < end, tokens(source, frozenset(), start))
    return list(dict.fromkeys(token.text.rstrip("~") for token in within if token.kind in ("NAME", "OLD_NAME")))


def _name_kind(spelling: str, text: str, end: int) -> str:
    if spelling[-1] == "~":
        return "OLD_NAME"
    if spelling.startswith(("mk_", "is_")) and _OPENING_BRACKET.match(text, end):  # other tools reserve no more
        return "MK_NAME" if spelling[0] == "m" else "IS_NAME"
    return "NAME"


def _phrase(text: str, word: str, position: int) -> tuple[str, int]:
    """The keyword of several words that starts with `word`, and its end; else the word itself."""
    for phrase in _PHRASES[word]:
        end = position
        for expected in phrase.split()[1:]:
            match = _token_pattern(text.isascii()).match(text, end)
            if not match or match["word"] != expected:
                break
            end = match.end()
        else:
            return phrase, end
    return word, position


def _check_characters(source: Source, kind: str, spelling: str, start: int) -> None:
    if undecoded := UNDECODED.search(spelling):
        raise BadToken(WRONG_ENCODING, Location(source, start + undecoded.start()))
    if kind == "stray":
        shown = f"`{spelling}`" if spelling.isprintable() else f"U+{ord(spelling):04X}"
        error = BadToken(_STRAYS.get(spelling, f"unexpected character {shown}"), Location(source, start))
        error.resume = None if spelling == '"' else start + 1
        raise error
