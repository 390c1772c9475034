"""`loosely graph`"""

from __future__ import annotations

import argparse
import io
import os
import sys
from collections.abc import Callable
from typing import Any

from loosely import SpecError
from loosely._cli import FAILED, graph_check, graph_files, shared
from loosely._cli.graph_files import Loaded
from loosely.prolog import Graph, GraphViolation, drawing, formats
from loosely.prolog.formats import files, native
from loosely.prolog.model import printable
from loosely.vdm.source import plural

_MOST_DRAWN = 1000
_QUESTIONS: dict[str, tuple[str, Callable[..., Any]]] = {
    "ancestors": ("NAME", Graph.ancestors),
    "descendants": ("NAME", Graph.descendants),
    "parents": ("NAME", lambda graph, name: list(graph[name].parents)),
    "children": ("NAME", Graph.children),
    "arcs": ("NAME", Graph.arcs_on),
    "isa": ("NAME TYPE", Graph.isa),
    "values": ("NAME ATTR", Graph.get_values),
    "show": ("NAME", lambda graph, name: native.as_data(graph[name]._replace(source=None))),
    "node-types": ("", Graph.node_types),
    "arc-types": ("", Graph.arc_types),
}


def configure(parser: argparse.ArgumentParser) -> None:
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, action: Callable[[argparse.Namespace], int], purpose: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=purpose, description=purpose[0].upper() + purpose[1:] + ".")
        sub.set_defaults(action=action)
        sub.add_argument("--json", action="store_true", help="print JSON")
        graph_files.configure(sub)
        return sub

    check = command("check", graph_check.run, "list violations; exit 1 if there is one")
    check.add_argument(
        "--baseline", metavar="OLD", help="an older file, or report from --json: fail only on what is new"
    )
    check.add_argument("--strict", action="store_true", help="also fail on undeclared names and all that is unchecked")
    check.add_argument("--first-order", action="store_true", help="also demand that arcs end only on nodes")
    check.add_argument("--all", action="store_true", help="cut no list short")

    query = command("query", _query, "answer a question about the graph")
    usages = (f"{name} {parameters}".strip() for name, (parameters, _) in _QUESTIONS.items())
    query.add_argument("question", choices=_QUESTIONS, metavar="QUESTION", help="; ".join(usages))
    query.add_argument("names", nargs="*", metavar="NAME", help="a name, a label, a CURIE or an IRI")
    query.add_argument("--labels", action="store_true", help="give each name in the answer with its label")

    draw = command("draw", _draw, "draw the graph or a neighbourhood, with violations in red")
    draw.add_argument("-o", "--output", metavar="OUT", help="a .svg or .dot file (default: standard output)")
    draw.add_argument("--to", choices=("dot", "svg"), help="default: by the name of OUT, else dot")
    draw.add_argument("--around", metavar="NAME", help="only this component's neighbourhood")
    draw.add_argument("--depth", type=shared.count, metavar="N", help="of the neighbourhood (default 1)")
    draw.add_argument("--all", action="store_true", help=f"lay out even more than {_MOST_DRAWN:,} components")

    convert = command("convert", _convert, "write the graph in another format")
    convert.add_argument("output", metavar="OUT")
    convert.add_argument("--to", choices=formats.FORMATS, help="default: by the name of OUT")


def run(options: argparse.Namespace) -> int:
    try:
        status: int = options.action(options)
    except GraphViolation as fatal:
        raise SpecError(str(fatal)) from None
    return status


def _read(options: argparse.Namespace) -> Loaded:
    loaded = graph_files.load(options)
    if loaded.draft.warnings:
        print(f"warning: {loaded.draft.first_warning()}", file=sys.stderr)
    if undeclared := loaded.draft.undeclared:
        others = len(undeclared) - 1
        more = f" (and {others:,} more, which `loosely graph check` lists)" if others else ""
        print(f"warning: {undeclared[min(undeclared)]}{more}", file=sys.stderr)
    return loaded


def _query(options: argparse.Namespace) -> int:
    parameters, ask = _QUESTIONS[options.question]
    if len(options.names) != len(parameters.split()):
        raise SpecError(f"ask it as: loosely graph query FILE {options.question} {parameters}".strip())
    loaded = _read(options)
    graph, roles = loaded.graph, zip(options.names, parameters.split(), strict=True)
    answer = ask(
        graph, *(text if role == "ATTR" else graph_files.find(graph, text, options.file) for text, role in roles)
    )
    if options.labels and isinstance(answer, list) and options.question != "values":
        answer = {name: graph[name].label or "" for name in answer}
    if options.json:
        print(native.dumped(answer))
    elif isinstance(answer, dict):
        print("\n".join(f"{printable(key)}: {_plain(value)}".rstrip() for key, value in answer.items()))
    else:
        for item in answer if isinstance(answer, list) else [answer]:
            print(_plain(item))
    return FAILED if answer is False else loaded.status


def _plain(value: object) -> str:
    import json

    return printable(value if isinstance(value, str) else json.dumps(value, ensure_ascii=False))


def _refuse_overwriting(options: argparse.Namespace) -> None:
    for paths in ((path, options.output) for path in (options.file, *options.others)):
        if options.output and all(map(os.path.exists, paths)) and os.path.samefile(*paths):
            raise SpecError("this is the file being read; write to another", file=options.output)


def _draw(options: argparse.Namespace) -> int:
    _refuse_overwriting(options)
    ending = os.path.splitext(options.output or ".dot")[1].lower() or ".dot"
    kind = options.to or {".svg": "svg", ".dot": "dot", ".gv": "dot"}.get(ending)
    if kind is None:
        raise SpecError("a picture's name must end in .svg or .dot, unless --to is given", file=options.output)
    if options.depth and options.around is None:
        raise SpecError("--depth needs --around NAME")
    graph, _ = loaded = _read(options)
    centre = None if options.around is None else graph_files.find(graph, options.around, options.file)
    names = drawing.everything(graph) if centre is None else drawing.neighbourhood(graph, centre, options.depth or 1)
    if kind == "svg" and len(names) > _MOST_DRAWN and not options.all:
        raise SpecError(f"{len(names):,} components are too many to read; draw fewer with --around NAME, or give --all")
    picture = drawing.dot(graph, names, centre)
    picture = drawing.svg(picture) if kind == "svg" else picture
    if options.output:
        files.replace(options.output, [picture])
    if options.json:
        where = {"output": options.output} if options.output else {"picture": picture}
        shared.print_json({"format": kind, "components": len(names), **where})
    elif not options.output:
        if isinstance(sys.stdout, io.TextIOWrapper):  # DOT and SVG are UTF-8, whatever the locale
            sys.stdout.reconfigure(encoding="utf-8")
        print(picture, end="")
    return loaded.status


def _convert(options: argparse.Namespace) -> int:
    _refuse_overwriting(options)
    format = options.to or formats.named_by(options.output)
    if format is None:
        raise SpecError(
            f"cannot tell the format from this name; give --to {'|'.join(formats.FORMATS)}", file=options.output
        )
    graph, draft = loaded = _read(options)
    left_out, passed_over = graph.save(options.output, format=format), dict((+draft.passed_over).most_common())
    if options.json:
        counts = {"violations": len(graph.violations()), "passed_over": passed_over, "left_out": left_out}
        shared.print_json({"output": options.output, "format": format, **counts})
        return loaded.status
    print(f"wrote {options.output} ({format}), with {plural(len(graph.violations()), 'violation')}")
    for heading, tally in ("passed over in reading", passed_over), (f"not kept by {format}", left_out):
        if tally:
            print(f"{heading}: {graph_files.counted(tally)}", file=sys.stderr)
    return loaded.status
