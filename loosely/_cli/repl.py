"""`loosely repl`"""

from __future__ import annotations

import argparse
import contextlib
import os
import sys
from collections.abc import Callable
from pathlib import Path

from loosely._cli import OK, shared
from loosely._results import report, tokens
from loosely._results.result import Result, readable
from loosely._run.settings import Settings
from loosely._tools.evaluate import evaluate_until_interrupted, one_model
from loosely.vdm.run.supervisor import IncompleteError
from loosely.vdm.source import SpecError, did_you_mean

_HISTORY_LINES = 1000


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_files(parser)
    shared.add_options(parser, json=False)


def run(options: argparse.Namespace) -> int:
    if sys.stdin is None:
        raise SpecError("there is no standard input to read expressions from")
    repl, interactive = Repl(options), sys.stdin.isatty()
    with contextlib.ExitStack() as stack:
        if interactive:
            _set_up_line_editing(repl, stack)
            print("Type an expression to evaluate it in every model, or :help.")
        while True:
            try:
                line = _read("loosely> " if interactive else "")
                if line.split()[:1] in ([":quit"], [":q"]):
                    return OK
                repl.obey(line)
            except EOFError:
                return OK
            except KeyboardInterrupt:
                print()
            except Exception as error:  # nothing that a line does may end the loop
                expected = isinstance(error, (SpecError, IncompleteError))
                print(error if expected else f"{type(error).__name__}: {error}", file=sys.stderr, flush=True)


def _read(prompt: str) -> str:
    try:
        return input(prompt).strip()
    except OSError:  # the terminal has gone, and asking again would fail for ever
        raise EOFError from None


def _set_up_line_editing(repl: Repl, stack: contextlib.ExitStack) -> None:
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
    readline.set_completer(lambda start, index: [*repl.completions(start), None][index])
    readline.parse_and_bind("bind ^I rl_complete" if "libedit" in (readline.__doc__ or "") else "tab: complete")
    stack.callback(save)


class Repl:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options
        self.session = shared.load(options)
        self.expression = ""  # the last one
        self.commands: dict[str, tuple[Callable[[str], object], str]] = {
            ":one": (lambda text: self.replay(f"{tokens.ORDINARY} {text}"), "[EXPR]  only the ordinary run"),
            ":replay": (self.replay, "TOKEN [EXPR]  only that model"),
            ":why": (self.why, "[EXPR]  the choices that change the result"),
            ":compare": (self.compare, "[EXPR]  each semantics"),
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
            settings = Settings(timeout=self.options.timeout, progress=progress)
            return evaluate_until_interrupted(self.session, self.remember(expression), settings)

    def compare(self, expression: str) -> object:
        from loosely._tools.compare import Comparison

        return Comparison(self.session, self.remember(expression), None, self.options.timeout)

    def replay(self, text: str) -> str:
        token, _, expression = text.partition(" ")
        outcome = one_model(self.session, self.remember(expression.strip()), None, token, self.options.timeout)
        return readable(Result([outcome], None), f"this model {'fails' if outcome.error else 'gives'}")

    def why(self, expression: str) -> str:
        return report.blames(self.evaluate(expression).blame(timeout=self.options.timeout))

    def reload(self, module: str | None) -> str:
        """What to say once the files are read again. If they have an error now, the specification stays as it was."""
        options = argparse.Namespace(**{**vars(self.options), "module": module or None})
        self.session, self.options.module = shared.load(options), options.module
        return f"loaded; expressions are read in {self.session.program.default.name}"

    def help(self, _: str) -> str:
        lines = [f"  {name} {purpose}" for name, (_, purpose) in self.commands.items()]
        return "\n".join(
            ["Each expression starts from the initial state. Without EXPR, a command takes the last one.", *lines]
        )

    def completions(self, start: str) -> list[str]:
        return sorted(name for name in [*self.commands, *self.session.names()] if name.startswith(start))
