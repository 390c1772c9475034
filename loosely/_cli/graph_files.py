"""What the graph commands share: the options for reading, and a graph loaded by them."""

from __future__ import annotations

import argparse
import json
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from loosely import SpecError
from loosely._cli import INCOMPLETE, OK
from loosely.prolog import Graph, GraphViolation, formats
from loosely.prolog.formats import files
from loosely.prolog.model import Component, Constraint, Draft, printable, shown
from loosely.vdm.source import did_you_mean

_MOST_COUNTS = 6


class Loaded(NamedTuple):
    graph: Graph
    draft: Draft

    @property
    def status(self) -> int:
        """A file of which nothing could be read is no success."""
        return INCOMPLETE if self.draft.file in self.draft.unread else OK


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE")
    group = parser.add_argument_group("reading the files")
    repeated: dict[str, Any] = {"action": "append", "default": []}
    group.add_argument("--with", dest="others", metavar="FILE", help="another file of the same graph", **repeated)
    group.add_argument("--format", choices=formats.FORMATS, help="of FILE; default: by its name and text")
    group.add_argument("--encoding", metavar="E", help="of files that are neither UTF-8 nor UTF-16, such as cp1252")
    group.add_argument("--validator", metavar="NAME=FILE.pl", help="define a validator in Prolog", **repeated)
    group.add_argument(
        "--constraint", metavar="TYPE=VALIDATOR", help="bind a type and all under it by a validator", **repeated
    )


def _validators(options: argparse.Namespace) -> dict[str, str]:
    sources = {}
    for given in options.validator:
        name, _, path = given.partition("=")
        if not name or not path:
            raise SpecError(f"--validator needs NAME=FILE.pl, not `{given}`")
        with files.blaming(path):
            sources[name] = files.decoded(files.read(path), None)
    return sources


def _constraints(options: argparse.Namespace) -> Iterator[tuple[str, Constraint]]:
    for given in options.constraint:
        found = re.fullmatch(r"([^{]+)=([^={]+?)\s*(\{.*\})?", given, re.DOTALL)
        try:
            arguments = json.loads(found[3] or "{}") if found else None
        except ValueError:
            arguments = None
        if found is None or arguments is None:
            example = 'likes=ArityEquals {"n": 2}'
            raise SpecError(f"--constraint needs TYPE=VALIDATOR and any arguments, as in '{example}', not `{given}`")
        yield found[1], Constraint(found[2], arguments)


def find(graph: Graph, text: str, file: str) -> str:
    """The name of the component that the text stands for."""
    try:
        return graph.find(text)
    except GraphViolation as unknown:
        if len(candidates := unknown.args[0].cited) > 1:
            raise SpecError(f"{shown(text)} could be {' or '.join(map(shown, candidates))}", file=file) from None
    known = [spelling for one in graph._store.components() for spelling in (one.name, one.label) if spelling]
    raise SpecError(f"there is no {shown(text)}{printable(did_you_mean(text, known))}", file=file)


def load(options: argparse.Namespace, baseline: str | None = None) -> Loaded:
    """The graph of FILE, or of a baseline in its place. Names that take a prefix from a file get the same in both."""
    path = options.file if baseline is None else baseline
    is_alike = formats.named_by(path) in (None, formats.named_by(options.file))
    format, called = options.format if is_alike else None, [options.file, *options.others]
    draft = formats.read([path, *options.others], format, options.encoding, called=called)
    if getattr(options, "first_order", False):
        draft.components.append(Component("Arc", "arc", 1, (), constraints=(Constraint("NoArcBtwnArcs", {}),)))
    try:
        graph = Graph._from_draft(draft, _validators(options))
        for type, (validator, arguments) in _constraints(options):
            if baseline is None or _has(graph, type):
                if validator == "AnyOf" and isinstance(types := arguments.get("types"), list):
                    named = [find(graph, str(one), path) for one in types if baseline is None or _has(graph, str(one))]
                    if baseline is not None and not named:
                        continue
                    arguments = {**arguments, "types": named}
                graph._impose(find(graph, type, path), validator, arguments)
    except (TypeError, ValueError) as error:  # from a validator or a constraint that the user gave
        raise SpecError(str(error)) from None
    draft.warnings += [f"{idle}; bind it with --constraint TYPE=NAME" for idle in graph._ledger.validators.unbound()]
    return Loaded(graph, draft)


def _has(graph: Graph, text: str) -> bool:
    try:
        graph.find(text)
    except GraphViolation:
        return False
    return True


def counted(tally: Mapping[str, int], most: int | None = _MOST_COUNTS) -> str:
    ranked = sorted(tally.items(), key=lambda item: (-item[1], item[0]))
    rest = sum(count for _, count in ranked[most:]) if most else 0
    return ", ".join(
        [f"{printable(what)} ({count:,})" for what, count in ranked[:most]] + [f"others ({rest:,})"] * bool(rest)
    )
