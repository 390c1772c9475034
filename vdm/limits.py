"""The limits past which input is refused or a result is incomplete. docs/limits.md lists them for users."""

from __future__ import annotations

from typing import Any

FILE_BYTES = 20_000_000
ARCHIVE_BYTES = 100_000_000  # of the XML inside a docx or odt document
NESTING = 20_000  # levels of the syntax tree; a chain of operators or of `let` counts one for each link
TYPE_ARGUMENT_LENGTH = 400  # characters; stops a polymorphic function that instantiates itself for ever
CALL_DEPTH = 200_000
NUMBER_BITS = 1 << 20
DENOMINATOR_BITS = 1024
COLLECTION = 5_000_000
TYPE_VALUES = 1_100_000
TYPE_VALUES_IN_FULL = 2000  # up to this many, a type is searched without the help of bounds that it does not need
POWER_SET_BASE = 19
TEXT_LENGTH = 200_000_000
MEMORY_MEGABYTES = 900


class LimitError(Exception):
    """This model cannot be followed further. Other models can, but the result is incomplete."""

    def __init__(self, message: str, location: Any = None) -> None:
        super().__init__(message)
        self.location = location  # in the specification, if that is known


def check_size(size: int, what: str) -> None:
    if size > COLLECTION:
        raise too_large(what)


def too_large(what: str) -> LimitError:
    return LimitError(f"{what} would have more than {COLLECTION:,} elements")
