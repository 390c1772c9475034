"""`loosely explore`"""

from __future__ import annotations

import argparse

from loosely._cli import STATUS_OF, shared
from loosely._run.session import Session
from loosely._tools.explore import tool
from loosely._tools.explore.space import Space, as_json, holds
from loosely.bridge import graphviz
from loosely.vdm.source import SpecError

_DEFAULT_SECONDS = 60.0


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_files(parser, required=True)
    parser.add_argument("--op", action="append", metavar="NAME", help="call only this operation; may be repeated")
    parser.add_argument(
        "--always", action="append", default=[], metavar="EXPR", help="must hold in every state; may be repeated"
    )
    parser.add_argument("--reach", metavar="EXPR", help="find a shortest path to a state in which this holds")
    parser.add_argument(
        "--scope",
        action="append",
        default=[],
        type=_scope,
        metavar="'TYPE=SET'",
        help="take arguments of the type from the set; may be repeated",
    )
    parser.add_argument("--depth", type=_depth, metavar="N", help="try at most so many calls in a row")
    parser.add_argument("--no-deadlock", action="store_true", help="fail if, in some state, no operation can be called")
    parser.add_argument("--draw", type=_picture, metavar="FILE", help="also draw the states, as .svg or .dot")
    shared.add_state(parser)
    shared.add_options(parser, "the search", default=_DEFAULT_SECONDS)


def _scope(text: str) -> tuple[str, str]:
    name, _, scope = text.partition("=")
    if not (name.strip() and scope.strip()):
        raise argparse.ArgumentTypeError(f"`{text}` is not of the form TYPE=SET, as 'nat={{0, 1, 2}}' is")
    return name.strip(), scope.strip()


def _depth(text: str) -> int:
    return 0 if text == "0" else shared.count(text)


def _picture(path: str) -> str:
    if not path.lower().endswith((".svg", ".dot", ".gv")):
        raise argparse.ArgumentTypeError(f"`{path}` must end in .svg, .dot or .gv")
    if path.lower().endswith(".svg") and not graphviz.is_installed():
        raise argparse.ArgumentTypeError(graphviz.MISSING)
    return path


def run(options: argparse.Namespace) -> int:
    session, scope = shared.load(options), dict(options.scope)
    if len(scope) < len(options.scope):
        raise SpecError("a type is given two scopes")
    reading = [*options.files, *["--encoding", options.encoding] * bool(options.encoding)]
    request = tool.Request(
        options.op,
        options.always,
        options.reach,
        scope,
        options.depth,
        options.timeout,
        options.state,
        options.no_deadlock,
        reading,
    )
    with shared.progress() as progress:
        space = tool.explore(session, request, progress)
    if options.json:
        shared.print_json(as_json(space))
    else:
        print(space, flush=True)
    if options.draw:
        _draw(space, options.draw, session)
    return STATUS_OF[holds(space, only_seeks=request.only_seeks, no_deadlock=options.no_deadlock)]


def _draw(space: Space, path: str, session: Session) -> None:
    try:
        picture = space.svg() if path.lower().endswith(".svg") else space.dot()
    except graphviz.GraphvizError as error:
        raise SpecError(str(error), file=path) from None
    with shared.created(path, session) as file:
        file.write(picture)
