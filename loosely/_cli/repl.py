"""`loosely repl`"""

from __future__ import annotations

import argparse
import contextlib
import os
import sys
from collections.abc import Callable
from pathlib import Path

from loosely import IncompleteError, Result, SpecError
from loosely._cli import OK, shared
from loosely._results import report as _report
from loosely._results.outcomes import Interrupted
from loosely._run.evaluation import Settings
from loosely.vdm.source import did_you_mean

_HISTORY_LINES = 1000


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_files(parser)
    shared.add_options(parser, json=False)


def run(options: argparse.Namespace) -> int:
    if sys.stdin is None:
        raise SpecError("there is no standard input to read expressions from")
    session, interactive = Session(options), sys.stdin.isatty()
    with contextlib.ExitStack() as stack:
        if interactive:
            _set_up_line_editing(session, stack)
            print("Type an expression to evaluate it in every model, or :help.")
        while True:
            try:
                line = _read("loosely> " if interactive else "")
                if line.split()[:1] in ([":quit"], [":q"]):
                    return OK
                session.obey(line)
            except EOFError:
                return OK
            except KeyboardInterrupt:
                print()
            except Exception as error:  # nothing that a line does may end the session
                expected = isinstance(error, (SpecError, IncompleteError))
                print(error if expected else f"{type(error).__name__}: {error}", file=sys.stderr, flush=True)


def _read(prompt: str) -> str:
    try:
        return input(prompt).strip()
    except OSError:  # the terminal has gone, and asking again would fail for ever
        raise EOFError from None


def _set_up_line_editing(session: Session, stack: contextlib.ExitStack) -> None:
    try:
        import readline
    except ImportError:  # as on Windows, whose console has a history of its own
        return
    history = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state", "loosely", "history")

    def save() -> None:
        with contextlib.suppress(OSError):
            history.parent.mkdir(parents=True, exist_ok=True)
            readline.write_history_file(history)

    with contextlib.suppress(OSError):
        readline.read_history_file(history)
    readline.set_history_length(_HISTORY_LINES)
    readline.set_completer_delims(" \t()[]{},;=+-*/^&|<>\\.")
    readline.set_completer(lambda start, index: [*session.completions(start), None][index])
    readline.parse_and_bind("bind ^I rl_complete" if "libedit" in (readline.__doc__ or "") else "tab: complete")
    stack.callback(save)


class Session:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options
        self.spec = shared.load(options)
        self.expression = ""  # the last one
        self.commands: dict[str, tuple[Callable[[str], object], str]] = {
            ":one": (lambda text: self.replay("v1.first " + text), "[EXPR]  only the ordinary run"),
            ":replay": (self.replay, "TOKEN [EXPR]  only that model"),
            ":why": (self.why, "[EXPR]  the choices that change the result"),
            ":compare": (
                lambda text: self.spec.compare(self.remember(text), timeout=options.timeout),
                "[EXPR]  each semantics",
            ),
            ":module": (self.reload, "NAME  read expressions in that module"),
            ":reload": (lambda _: self.reload(options.module), " read the files again"),
            ":help": (self.help, " this list"),
            ":quit": (str, " or Ctrl-D"),
        }

    def obey(self, line: str) -> None:
        command, _, rest = line.partition(" ")
        if line.startswith(":") and command not in self.commands:
            raise SpecError(f"there is no command `{command}`{did_you_mean(command, self.commands) or '; see :help'}")
        if line and not line.startswith("--"):
            print(self.commands[command][0](rest.strip()) if line.startswith(":") else self.evaluate(line), flush=True)

    def remember(self, expression: str) -> str:
        self.expression = expression or self.expression
        if not self.expression:
            raise SpecError("give an expression; there has been none yet")
        return self.expression

    def evaluate(self, expression: str) -> Result:
        with shared.progress() as progress:
            try:
                return self.spec._evaluate(
                    self.remember(expression), None, Settings(timeout=self.options.timeout, progress=progress)
                )
            except Interrupted as interruption:
                return interruption.result

    def replay(self, text: str) -> str:
        token, _, expression = text.partition(" ")
        outcome = self.spec._run(self.remember(expression.strip()), None, token, self.options.timeout)
        return _report.readable(Result([outcome], None), f"this model {'fails' if outcome.error else 'gives'}")

    def why(self, expression: str) -> str:
        return _report.blames(self.evaluate(expression).blame(timeout=self.options.timeout))

    def reload(self, module: str | None) -> str:
        """If the files have an error now, the specification stays as it was."""
        options = argparse.Namespace(**{**vars(self.options), "module": module or None})
        self.spec, self.options.module = shared.load(options), options.module
        return f"loaded; expressions are read in {self.spec._program.default.name}"

    def help(self, _: str) -> str:
        lines = [f"  {name} {purpose}" for name, (_, purpose) in self.commands.items()]
        return "\n".join(
            ["Each expression starts from the initial state. Without EXPR, a command takes the last one.", *lines]
        )

    def completions(self, start: str) -> list[str]:
        program, names = self.spec._program, list(self.commands)
        for module in program.modules.values():
            prefixes = [f"{module.name}`"] if module is not program.default else [""]
            records = [name for name, definition in module.types.items() if definition.type.kind == "record"]
            names += [prefix + name for prefix in prefixes for name in module.names]
            names += [f"mk_{prefix}{name}" for prefix in prefixes for name in records]
        return sorted(name for name in names if name.startswith(start))
