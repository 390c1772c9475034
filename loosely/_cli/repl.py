"""`loosely repl`"""

from __future__ import annotations

import argparse
import contextlib
import os
import re
import sys
from collections.abc import Callable
from pathlib import Path

from loosely._cli import OK, shared
from loosely._results import report, tokens
from loosely._results.result import Result, readable
from loosely._run.settings import Settings
from loosely._tools.conversation import Conversation
from loosely._tools.evaluate import evaluate_until_interrupted, one_model
from loosely.vdm.run.supervisor import IncompleteError, supervised
from loosely.vdm.source import SpecError, did_you_mean

_HISTORY_LINES = 1000
_HELP = (
    "Each expression starts from the initial state, until you say :keep. An unfinished one goes on in the next line.",
    "A `let` with no `in` defines names, as `let x = 5` does. Without EXPR, a command takes the last expression.",
)


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_files(parser)
    shared.add_options(parser, json=False)


def run(options: argparse.Namespace) -> int:
    if sys.stdin is None:
        raise SpecError("there is no standard input to read expressions from")
    repl, interactive = Repl(options), sys.stdin.isatty()
    reader = _Reader(repl, interactive)
    with contextlib.ExitStack() as stack:
        if interactive:
            _set_up_line_editing(repl, stack)
            print("Type an expression to evaluate it in every model, or :help.")
        while True:
            try:
                line = reader.entry()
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


class _Reader:
    def __init__(self, repl: Repl, interactive: bool) -> None:
        self.repl = repl
        self.prompts = ("loosely> ", "     ... ") if interactive else ("", "")
        self.waiting = ""  # a command that has cut an unfinished entry short

    def entry(self) -> str:
        """The next command, or an expression or a definition with all its lines. A blank line ends that anyway."""
        typed, self.waiting = self.waiting or _read(self.prompts[0]).strip(), ""
        with contextlib.suppress(EOFError):
            while self.repl.is_unfinished(typed) and (line := _read(self.prompts[1])).strip():
                if re.match(r"\s*:[a-z]", line):
                    self.waiting = line.strip()
                    break
                typed += f"\n{line}"
        return typed


def _read(prompt: str) -> str:
    try:
        return input(prompt).rstrip()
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
        self.conversation = Conversation(self.session, options.timeout)
        self.expression = ""  # the last one
        self.commands: dict[str, tuple[Callable[[str], object], str]] = {
            ":one": (lambda text: self.replay(f"{tokens.ORDINARY} {text}"), "[EXPR]  only the ordinary run"),
            ":replay": (self.replay, "TOKEN [EXPR]  only that model"),
            ":why": (self.why, "[EXPR]  the choices that change the result"),
            ":compare": (self.compare, "[EXPR]  each semantics"),
            ":solve": (self.solve, "BINDS & PREDICATE  the values that make it true"),
            ":keep": (self.keep, "[off]  keep the state from line to line; or forget it"),
            ":state": (lambda _: self.conversation.state(), " each state that the lines allow, and the enabled calls"),
            ":calls": (lambda _: self.conversation.calls(), " only the enabled calls"),
            ":back": (self.back, " take back the last kept line or definition"),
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
            print(self.commands[command][0](rest.strip()) if line.startswith(":") else self.answer(line), flush=True)

    def is_unfinished(self, typed: str) -> bool:
        return bool(typed) and not typed.startswith((":", "--")) and self.conversation.is_unfinished(typed)

    def answer(self, typed: str) -> object:
        if self.conversation.matters or self.conversation.is_definition(typed):
            return self.conversation.say(self.remember(typed))
        self.conversation.latest = ()
        return self.evaluate(typed)

    def follows_lines(self, expression: str) -> bool:
        """Whether the expression, or with none the last one, depends on the lines before it."""
        if expression and not self.conversation.matters:
            self.conversation.latest = ()
        return self.conversation.matters if expression else bool(self.conversation.latest)

    def keep(self, word: str) -> str:
        if word not in ("", "on", "off"):
            raise SpecError("say `:keep` or `:keep off`")
        self.conversation.keep(word != "off")
        return "each line starts from the initial state" if word == "off" else "the state is kept from line to line"

    def back(self, rest: str) -> str:
        if rest:
            raise SpecError("`:back` takes back one line, and has no argument")
        return f"taken back: {self.conversation.back()}"

    def remember(self, expression: str) -> str:
        self.expression = expression or self.expression
        if not self.expression:
            raise SpecError("give an expression; there has been none yet")
        return self.expression

    def evaluate(self, expression: str) -> Result:
        with shared.progress() as progress:
            settings = Settings(timeout=self.options.timeout, progress=progress)
            return evaluate_until_interrupted(self.session, self.remember(expression), settings)

    def solve(self, problem: str) -> str:
        from loosely._cli.solve import streamed
        from loosely._tools import solve

        if self.conversation.matters:
            raise SpecError("`:solve` knows no kept state and no defined names; say `:keep off` and `:reload` first")
        posed = supervised(lambda: solve.Problem(self.session, problem))
        return solve.summary(streamed(posed, Settings(timeout=self.options.timeout)))

    def compare(self, expression: str) -> object:
        from loosely._tools.compare import Comparison

        if self.follows_lines(expression):
            raise SpecError("`:compare` knows no kept state and no defined names; say `:keep off` and `:reload` first")
        return Comparison(self.session, self.remember(expression), None, self.options.timeout)

    def replay(self, text: str) -> str:
        token, _, expression = text.partition(" ")
        if self.follows_lines(expression := expression.strip()):
            outcome = self.conversation.one_model(expression, token)
        else:
            outcome = one_model(self.session, self.remember(expression), None, token, self.options.timeout)
        return readable(Result([outcome], None), f"this model {'fails' if outcome.error else 'gives'}")

    def why(self, expression: str) -> str:
        settings, follows = Settings(timeout=self.options.timeout), self.follows_lines(expression)
        result = self.conversation.evaluate(expression, settings) if follows else self.evaluate(expression)
        return report.blames(result.blame(timeout=self.options.timeout))

    def reload(self, module: str | None) -> str:
        """What to say once the files are read again. If they have an error now, the specification stays as it was."""
        options = argparse.Namespace(**{**vars(self.options), "module": module or None})
        self.session, self.options.module = shared.load(options), options.module
        forgotten = "; the kept state and the defined names are forgotten" * self.conversation.has_lines
        self.conversation = Conversation(self.session, options.timeout, keeps=self.conversation.keeps)
        return f"loaded; expressions are read in {self.session.program.default.name}{forgotten}"

    def help(self, _: str) -> str:
        lines = [f"  {name} {purpose}" for name, (_, purpose) in self.commands.items()]
        return "\n".join([*_HELP, *lines])

    def completions(self, start: str) -> list[str]:
        known = {*self.commands, *self.session.names(), *self.conversation.names}
        return sorted(name for name in known if name.startswith(start))
