"""Finds, for each procedure, what it captures and whether it may choose or use the store."""

from __future__ import annotations

import threading
from collections import defaultdict

from loosely.vdm import core
from loosely.vdm.core import Proc, Var
from loosely.vdm.forking import hold_over_fork

# Procedures are lowered, analysed and compiled on first use, which may be on several threads at once.
FIRST_USE = threading.RLock()
hold_over_fork(FIRST_USE)


def analyse(root: Proc) -> Proc:
    """The procedure, with its analysed fields filled in, and those of every one that it can reach."""
    if not root.analysed:
        with FIRST_USE:
            _Analysis().run(root)
    return root


class _Analysis:
    def __init__(self) -> None:
        self.free: dict[Proc, set[Var]] = {}
        self.own: dict[Proc, set[Var]] = {}
        self.users: dict[Proc, list[tuple[Proc, bool]]] = defaultdict(list)  # each with whether it also runs it

    def run(self, root: Proc) -> None:
        todo = [root]
        while todo:
            proc = todo.pop()
            if proc not in self.free and not proc.analysed:
                todo += self.scan(proc)
        changed = list(self.users)
        while changed:
            used = changed.pop()
            changed += [user for user, runs in self.users[used] if self.inherit(user, used, runs)]
        for proc, free in self.free.items():
            proc.captures, proc.stateful = (
                sorted(free, key=lambda var: var.serial),
                bool(proc.slots) and proc.kind != "value",
            )
        for proc in self.free:
            proc.analysed = True

    def scan(self, proc: Proc) -> list[Proc]:
        """The procedures that the body names. Notes what it does by itself."""
        read: set[Var] = set()
        own = self.own[proc] = set(proc.params)
        named: dict[Proc, bool] = {}
        for statement in core.statements(proc.body):
            own.update(core.targets(statement))
            callee = core.callee(statement)
            if callee:
                named[callee] = True
            proc.loose |= isinstance(statement, core.Choose) or (isinstance(statement, core.Call) and not callee)
            if isinstance(statement, core.Update):
                proc.slots |= {statement.slot}
            for expression in core.expressions(statement):
                if isinstance(expression, core.Ref):
                    read.add(expression.var)
                elif isinstance(expression, core.Close):
                    named.setdefault(expression.proc, False)
                elif isinstance(expression, core.Load):
                    proc.slots |= {expression.slot}
        if proc.precondition:
            named.setdefault(proc.precondition, False)
        self.free[proc] = read - own
        for used, runs in named.items():
            self.users[used].append((proc, runs))
        return list(named)

    def inherit(self, user: Proc, used: Proc, runs: bool) -> bool:
        """Whether the user gains anything from the procedure that it uses: a capture, a choice or a slot."""
        before = (len(self.free[user]), user.loose, user.slots)
        self.free[user] |= set(self.free.get(used, used.captures)) - self.own[user]
        if runs:
            user.loose |= used.loose
            user.slots |= used.slots if used.kind != "value" else frozenset()
        return before != (len(self.free[user]), user.loose, user.slots)
