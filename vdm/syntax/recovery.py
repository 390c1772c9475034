"""Reads on after a syntax error: the definition that has it is left out, and reading resumes at the next."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, cast

from loosely.vdm import diagnostics
from loosely.vdm.diagnostics import Diagnostic
from loosely.vdm.source import Source, SpecError
from loosely.vdm.syntax import automaton, lexer, mistakes, nodes, parser
from loosely.vdm.syntax.automaton import allows
from loosely.vdm.syntax.tree import Lexeme

_OPENERS = (*mistakes.SECTIONS, "module", "definitions")
_SECOND_TOKENS = {  # what follows the name at the start of a definition
    "types": ("=", "::"),
    "values": ("=", ":"),
    "functions": (":", "[", "("),
    "operations": (":", "("),
    "traces": (":", "/"),
}
_LONGEST_HEADER = 200  # tokens


class Recovered(NamedTuple):
    release: str
    documents: list[nodes.Document] | None  # without what has an error; `None` if not enough could be read
    errors: list[Diagnostic]
    lost: set[str]  # the names that are spelled in what was left out


def documents(sources: Sequence[Source], release: str | None) -> Recovered:
    """The sources in the release in which they have the fewest syntax errors."""
    try:
        return Recovered(*parser.documents(sources, release), [], set())
    except SpecError:
        readings = [_read(sources, one) for one in ([release] if release else parser.RELEASES)]
    return min(readings, key=lambda reading: len(reading.errors))


def _read(sources: Sequence[Source], release: str) -> Recovered:
    trees, errors, lost = [], [], set()
    for source in sources:
        walk = _Recovery(source, release)
        is_read = walk.run()
        errors += walk.errors
        lost |= walk.lost
        try:
            trees += [cast(nodes.Document, parser.tree_of(source, walk.kept, "document", release))] if is_read else []
        except SpecError as error:
            errors.append(diagnostics.of_error("syntax", error))
    return Recovered(release, trees if len(trees) == len(sources) else None, errors, lost)


class _Mark(NamedTuple):
    """The start of a definition that has been kept: its token, the stack there, and how many were kept before it."""

    start: int
    before: list[int]
    kept: int


class _Recovery(mistakes.Reading):
    """Finds the tokens that fit. `start` is the first of the present definition, and `before` the stack there."""

    def __init__(self, source: Source, release: str) -> None:
        super().__init__(source, release)
        self.kept: list[Lexeme] = []  # up to `start`
        self.errors: list[Diagnostic] = []
        self.lost: set[str] = set()
        self.start, self.before, self.section = 0, automaton.initial("document"), ""
        self.earlier: list[_Mark] = []  # in this section

    def run(self) -> bool:
        """Whether the tokens that are kept form a document."""
        states, index = self.before[:], 0
        while index < len(self.tokens):
            token = self.tokens[index]
            if token.kind in ("state", "module") and self._opens(states, index):
                self._keep(states, index, "")
            if automaton.advance(states, token):
                index += 1
                if self._ends_part(states, index):
                    self._keep(states, index, token.kind if token.kind in _SECOND_TOKENS else self.section)
            elif (resumed := self._recover(index)) is None:
                return False
            else:
                states, index = self.before[:], resumed
        self.kept += self.tokens[self.start :]
        return True

    def _ends_part(self, states: list[int], index: int) -> bool:
        """Whether a definition, a section or an interface may start at the index."""
        last = self.tokens[index - 1]
        if last.kind == "NAME":
            return (
                index > 1
                and self.tokens[index - 2].kind in ("module", "end")
                and (allows(states, "imports") or allows(states, "module"))
            )
        if last.kind == ";" and self.section == "traces":
            return self._starts_definition(index)
        return (last.kind == ";" or last.kind in _OPENERS) and allows(states, "traces")

    def _keep(self, states: list[int], index: int, section: str) -> None:
        if self.section and self.tokens[index - 1].kind == ";" and section == self.section:
            self.earlier.append(_Mark(self.start, self.before, len(self.kept)))
        else:
            self.earlier.clear()
        self.kept += self.tokens[self.start : index]
        self.start, self.before, self.section = index, states[:], section

    def _take_back(self, count: int) -> None:
        """Makes the latest definitions part of the present one."""
        self.start, self.before, kept = self.earlier[-count]
        del self.earlier[-count:], self.kept[kept:]

    def _insert(self, kind: str, index: int, skipped: int = 0) -> int:
        """Keeps all before the index, and a token that is not in the text. Gives the index at which to go on."""
        states, place = self.replayed(self.before, self.start, index), self.tokens[index].offset
        automaton.shift(states, kind)
        self._keep(states, index, kind if kind in _SECOND_TOKENS else self.section)
        self.kept.append(Lexeme(kind, kind, self.source, place, place))
        self.earlier.clear()
        self.start += skipped
        return self.start

    def _recover(self, index: int) -> int | None:
        """Reports the error at the token, and gives the index at which to go on, if reading can."""
        token, error = self.tokens[index], self.explain(self.before, self.start, index)
        for section in ("functions", "operations") if self.section in ("", "types", "values") else ():
            if allows(self.before, section) and self._has_header(self.start, section):
                self.errors.append(
                    error._replace(message=f"{error.message}; is `{section}` missing before this definition?")
                )
                return self._insert(section, self.start)
        if self._follows_stray_semicolon():
            message = f"`{self.tokens[self.start].text}` goes on with the definition, so no `;` may stand before it"
            self.errors.append(mistakes.at(self.tokens.pop(self.start - 1), message))
            self._take_back(1)
            return self.start
        if self._parts_signature(index):
            self.errors.append(mistakes.at(self.tokens.pop(index), "no `;` may stand after a signature"))
            return self.start
        if count := self._unbracketed():
            self._take_back(count)
            error = error._replace(message=f"{error.message}; several statements need `(` and `)` around them")
        if not self.errors or self.errors[-1].location != error.location:
            self.errors.append(error)
        if token.kind == "module" and allows(self.replayed(self.before, self.start, index), "end", "NAME", "module"):
            return self._end_module(index)
        if self.open_string(self.start, index) or token.text in mistakes.OTHER_DIALECTS:
            return None
        section = self.misspelt_section(self.start)
        if section in _SECOND_TOKENS and allows(self.before, section):
            return self._insert(section, self.start, skipped=1)
        is_next = index > self.start and self.starts_line(index) and self._starts_definition(index)
        if is_next and allows(self.replayed(self.before, self.start, index), ";", "traces"):
            return self._insert(";", index)
        resumed = self._resumption(index)
        dropped = self.tokens[self.start : resumed]
        if stops := [self.bad[one] for one in dropped if one in self.bad and self.bad[one].resume is None]:
            self.errors += [diagnostics.of_error("syntax", stop) for stop in stops if stop.location != error.location]
            return None
        for one in dropped:
            self.lost.update(one.text.split("`") if one.kind == "NAME" else ())
        self.start = resumed
        self.earlier.clear()
        is_stuck = self.tokens[resumed].kind == lexer.END and not allows(self.before, lexer.END)
        return None if is_stuck else resumed

    def _follows_stray_semicolon(self) -> bool:
        """Whether the present text would continue the definition before it, as in `f(x) == x; pre x > 0`."""
        kinds = self.kinds(self.start, 4)
        is_field = (self.section, *kinds[:2]) == ("types", "NAME", ":")
        if not self.earlier or (allows(self.before, kinds[0]) and not is_field):
            return False
        last = self.earlier[-1]
        return allows(self.replayed(last.before, last.start, self.start - 1), *kinds)

    def _parts_signature(self, index: int) -> bool:
        """Whether the token is a `;` between a signature and the parameters, as in `f: nat -> nat; f(x) == x`."""
        name = self.tokens[self.start + (self.kinds(self.start, 1) == ["pure"])]
        return (
            self.section in ("functions", "operations")
            and self.kinds(index) == [";", "NAME", "("]
            and self.tokens[index + 1].text == name.text
            and allows(self.replayed(self.before, self.start, index), "NAME", "(")
        )

    def _unbracketed(self) -> int:
        """How many of the definitions before this text are one operation, whose indented statements lack brackets."""
        if self.section != "operations" or self.kinds(self.start + 1, 1) == [":"] or not self.earlier:
            return 0
        depth = self._indentation(self.start)
        for count, mark in enumerate(reversed(self.earlier), 1):
            if self._has_header(mark.start, self.section):
                return count if self._indentation(mark.start) < depth and not self._starts_definition(self.start) else 0
        return 0

    def _end_module(self, index: int) -> int:
        """Supplies the `end` of the module that is open at the index."""
        self._insert("end", index)
        self._insert("NAME", index)
        names = [name for word, name in pairwise(self.kept) if word.kind in ("module", "dlmodule")]
        self.kept[-1], self.section = names[-1], ""
        return index

    def _resumption(self, index: int) -> int:
        """The index of the next definition or section after an error at this one, or else that of the end."""
        margin = self._indentation(self.start)
        for later in range(max(index - 1, self.start + 1), len(self.tokens) - 1):
            if self._opens(self.before, later) or self.misspelt_section(later):
                return later
            is_after_semicolon = self.tokens[later - 1].kind == ";"
            if self.starts_line(later):
                is_placed = self._indentation(later) <= margin or (is_after_semicolon and self._is_no_part(later))
            else:
                is_placed = is_after_semicolon
            if is_placed and self._starts_definition(later):
                return later
        return len(self.tokens) - 1

    def _is_no_part(self, index: int) -> bool:
        """Whether an indented line after a `;` cannot well belong to the definition above, as `y: nat := 1` may."""
        return self._has_header(index, self.section) if self.section == "operations" else self.section != "values"

    def _indentation(self, index: int) -> int:
        token = self.tokens[index]
        return len(self.source.text[token.offset - token.location.column + 1 : token.offset].expandtabs(4))

    def _opens(self, states: list[int], index: int) -> bool:
        """Whether a section or a module starts at the token, or a module ends there."""
        kind = self.tokens[index].kind
        if kind == "end":
            is_last = self.kinds(index + 2, 1) in (["module"], ["dlmodule"], [lexer.END])
            return is_last and allows(states, *self.kinds(index))
        return kind in _OPENERS and allows(states, *self.kinds(index, 3 if kind == "state" else 2))

    def _starts_definition(self, index: int) -> bool:
        first, second = [*self.kinds(index, 2), ""][:2]
        if first == "pure":
            return self.section == "operations"
        if not self.tokens[index].text[:1].isalpha() or second not in _SECOND_TOKENS.get(self.section, ()):
            return False
        return second not in ("(", "[") or self._has_header(index, self.section)  # `Op(x)` may be a call

    def _has_header(self, index: int, section: str) -> bool:
        """Whether a function or an operation starts at the token, and fits up to its body or its first clause."""
        states = self.before[:]
        automaton.shift(states, section)
        for token in self.tokens[index : index + _LONGEST_HEADER]:
            if token.kind in (";", *_OPENERS) or not automaton.advance(states, token):
                return False
            if token.kind in ("==", "pre", "post", "ext"):
                return True
        return False
