"""What all pictures share: writing DOT safely, and running Graphviz on it."""

from __future__ import annotations

import re
import shutil
import subprocess
import textwrap
from collections.abc import Mapping

MISSING = (
    "SVG needs Graphviz's `dot` on the PATH; install it (apt-get install graphviz, brew install graphviz, "
    "winget install Graphviz.Graphviz), or write DOT instead"
)
_LONGEST_LABEL, _LONGEST_TOOLTIP, _LABEL_WIDTH, _CAPTION_WIDTH = 120, 1000, 30, 100


class GraphvizError(RuntimeError):
    """Graphviz is missing, or failed."""


class LayoutTimeout(GraphvizError):
    """Graphviz took too long."""


def is_installed() -> bool:
    return shutil.which("dot") is not None


def svg(dot: str, timeout: float | None = None) -> str:
    """The picture that Graphviz draws from the DOT text."""
    program = shutil.which("dot")
    if program is None:
        raise GraphvizError(MISSING)
    try:
        run = subprocess.run([program, "-Tsvg"], input=dot.encode(), capture_output=True, timeout=timeout, check=False)
    except subprocess.TimeoutExpired:
        raise LayoutTimeout(f"Graphviz found no layout in {timeout:g} s") from None
    if run.returncode:
        raise GraphvizError(f"Graphviz failed: {run.stderr.decode(errors='replace').strip()}")
    return run.stdout.decode()


def svg_if_installed(dot: str) -> str | None:
    """What `_repr_svg_` gives. Without Graphviz, Jupyter falls back on the text."""
    return svg(dot) if is_installed() else None


def printable(text: str) -> str:
    """The text on one line, with nothing that a terminal would obey or that XML cannot hold."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def label(*paragraphs: str, width: int = _LABEL_WIDTH, flush_left: bool = False) -> str:
    """A quoted label, with each paragraph cut to a readable length and wrapped."""
    lines: list[str] = []
    for paragraph in paragraphs:
        cut = paragraph if len(paragraph) <= _LONGEST_LABEL else paragraph[:_LONGEST_LABEL] + "..."
        for line in re.split("\r?\n", cut):
            wrap = textwrap.TextWrapper(width, subsequent_indent="    " * flush_left, break_on_hyphens=False).wrap
            lines += wrap(line) if len(line) > width else [line]
    if flush_left:
        return '"' + "".join(f"{_escaped(line)}\\l" for line in lines) + '"'
    return '"' + "\\n".join(map(_escaped, lines)) + '"'


def caption(text: str) -> str:
    """A quoted label for a whole picture, in long lines."""
    lines = [line for paragraph in text.split("\n") for line in textwrap.wrap(paragraph, _CAPTION_WIDTH)]
    return '"' + "\\n".join(map(_escaped, lines)) + '"'


def tooltip(text: str) -> str:
    """A quoted tooltip. Graphviz reads its escapes twice, so a backslash becomes a character that looks the same."""
    return '"' + _escaped(text[:_LONGEST_TOOLTIP].replace("\\", "\N{REVERSE SOLIDUS OPERATOR}")) + '"'


def statement(subject: str, style: Mapping[str, str]) -> str:
    """A line of DOT for a node or an edge. The values of the style are quoted already, where they need to be."""
    return f"  {subject} [{', '.join(f'{key}={value}' for key, value in style.items())}];"


def _escaped(text: str) -> str:
    """The text as it must stand between quotes, where Graphviz reads backslashes and HTML entities."""
    return printable(text).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
