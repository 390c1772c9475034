"""What is found to be wrong with a text before it runs."""

from __future__ import annotations

from typing import NamedTuple

from loosely.vdm.source import Location, SpecError

# A released code keeps its name and its meaning. docs/checking.md has an example of each.
CODES = (
    "syntax", "bad-literal", "unknown-name", "unknown-type", "unknown-module", "unknown-field", "defined-twice",
    "name-mismatch", "qualified-definition", "reserved-name", "type-as-value", "old-name", "no-meaning", "unsupported",
    "type-mismatch", "pattern-mismatch", "no-common-value", "not-ordered", "not-applicable", "not-a-record",
    "wrong-count", "instantiation", "type-variable", "circular-type", "circular-value", "bad-measure", "bad-trace",
    "missing-return", "not-a-variable", "state-in-function", "not-in-ext", "impure",
    "signature-mismatch", "not-exported", "not-imported", "bad-import", "opaque-type", "foreign-state",
    "unreachable", "repeated", "always-fails", "unknown-code",
)  # fmt: skip
_MOST_PLACES = 8


class Diagnostic(NamedTuple):
    """A fault in the text from `location` up to `end`. The `code` is a stable name for its kind."""

    severity: str  # `error` or `warning`
    code: str
    message: str
    location: Location
    end: Location
    other: Location | None = None  # a place that bears on it, such as the signature that is not met
    also: tuple[Location, ...] = ()  # the other places where the same slip shows

    @property
    def places(self) -> tuple[Location, ...]:
        return self.location, *self.also

    def exception(self) -> SpecError:
        return SpecError(self.message, self.location)

    def __str__(self) -> str:
        lines = [f"{self.location}: {self.severity}: {self.message} [{self.code}]", self._underlined()]
        other = self.other
        if other and (other.source, other.line) != (self.location.source, self.location.line):
            lines += [f"  see {other}", other.excerpt().partition("\n")[0]]
        if self.also:
            more = f" and {len(self.also) - _MOST_PLACES:,} more" * (len(self.also) > _MOST_PLACES)
            lines.append(f"  also at {', '.join(map(self._short, self.also[:_MOST_PLACES]))}{more}")
        return "\n".join(lines)

    def _short(self, place: Location) -> str:
        return f"{place.line}:{place.column}" if place.source == self.location.source else str(place)

    def _underlined(self) -> str:
        """The first line of the span, with carets under it."""
        line, caret = self.location.excerpt().split("\n")
        span = self.location.source.original[self.location.offset : self.end.offset].partition("\n")[0]
        width = min(len(span.rstrip().expandtabs(4)), len(line) - len(caret) + 1)
        return f"{line}\n{caret}{'^' * (width - 1)}"


def of_error(code: str, error: SpecError) -> Diagnostic:
    """The diagnostic for an error that has a place."""
    assert error.location
    source, offset = error.location
    return Diagnostic("error", code, error.message, error.location, Location(source, min(offset + 1, len(source.text))))
