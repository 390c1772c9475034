"""What all formats share: reading bytes, decoding text, replacing a file atomically, and optional libraries."""

from __future__ import annotations

import codecs
import contextlib
import importlib
import os
import shutil
import uuid
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from loosely.prolog.model import BadFile
from loosely.vdm.reading.encodings import encoding_of
from loosely.vdm.source import did_you_mean

_PACKED = {
    b"PK\x03\x04": "a zip archive or a workbook; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Office document; save the sheet as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
}


class File(NamedTuple):
    """`stem` is the prefix for a name that clashes with a built-in."""

    path: str
    data: bytes
    format: str
    encoding: str | None = None
    stem: str = ""


class Written(NamedTuple):
    pieces: Iterable[str]
    left_out: Counter[str]


@contextlib.contextmanager
def blaming(path: str) -> Iterator[None]:
    """A `BadFile` that the block raises is about this file, unless it names another."""
    try:
        yield
    except BadFile as error:
        error.file = error.file or path
        raise
    except RecursionError:
        raise BadFile("it is nested too deeply", path) from None


def library(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        advice = f'in a clone of loosely, run: pip install ".[{extra}]"'
        raise BadFile(f"this needs the module {module}, from the extra `{extra}`; {advice}") from None


def read(path: str) -> bytes:
    try:
        with open(path, "rb") as file:
            data = file.read()
    except FileNotFoundError:
        folder, name = os.path.split(path)
        hint = did_you_mean(name, os.listdir(folder or ".")) if os.path.isdir(folder or ".") else ""
        raise BadFile(f"no such file{hint}") from None
    except (OSError, ValueError) as error:
        raise BadFile(f"cannot read this file: {getattr(error, 'strerror', None) or error}") from None
    if packed := next((what for mark, what in _PACKED.items() if data.startswith(mark)), None):
        raise BadFile(f"this file is {packed}")
    if not data.removeprefix(codecs.BOM_UTF8).strip():
        raise BadFile("this file is empty")
    return data


def decoded(data: bytes, encoding: str | None) -> str:
    encoding = encoding_of(data, encoding)
    try:
        text = data.decode(encoding).lstrip("\ufeff").removesuffix("\x1a")
    except LookupError:
        raise BadFile(f"`{encoding}` is not the name of a text encoding; some are utf-8 and cp1252") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        message = f"this is not {encoding} text; give the file's encoding, as in --encoding cp1252"
        raise BadFile(message, line=line) from None
    if "\0" in text:
        raise BadFile("this is not text: it has a zero byte", line=text.count("\n", 0, text.index("\0")) + 1)
    return text.replace("\r\r\n", "\r\n") if "\n" in text else text.replace("\r", "\n")


def replace(path: str, pieces: Iterable[str]) -> None:
    """The file has all the pieces, or stays as it was. It keeps its permissions, and a link to it stays a link."""
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # a pipe or a terminal cannot be replaced
            with open(path, "w", encoding="utf-8", newline="") as stream:
                stream.writelines(pieces)
        else:
            _swap_in(os.path.realpath(path), pieces)
    except (OSError, ValueError) as error:
        raise BadFile(f"cannot write this file: {getattr(error, 'strerror', None) or error}", path) from None


def _swap_in(target: str, pieces: Iterable[str]) -> None:
    temporary = os.path.join(os.path.dirname(target), f".loosely-{uuid.uuid4().hex}.tmp")
    try:
        with open(temporary, "x", encoding="utf-8", newline="") as file:
            if os.path.exists(target):
                shutil.copymode(target, temporary)
            file.writelines(pieces)
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, target)
    finally:
        with contextlib.suppress(FileNotFoundError):
            os.remove(temporary)
