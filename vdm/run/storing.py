"""Joins neighbouring assignments to the fields of a state, so that compiled code builds its record once for them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from loosely.vdm import core
from loosely.vdm.core import Block, Const, Expr, Load, Prim, Ref, Stmt, Update, ops
from loosely.vdm.values.types import TypeDefinition

_MOST_FIELDS = 6  # a record with more is quicker to copy than to spell out


class _Pending(NamedTuple):
    """An update of some fields of one state, which has been put off."""

    update: Update
    definition: TypeDefinition
    fields: dict[int, Expr]

    def can_wait_for(self, statement: Stmt) -> bool:
        """Whether the statement cannot tell that it comes first. A model that fails has no state."""
        used = {value.var for value in self.fields.values() if type(value) is Ref}
        return all(
            isinstance(one, (core.Assign, core.If, core.Fail))
            and used.isdisjoint(core.targets(one))
            and self._reads_only_other_fields(one)
            for one in core.statements([statement])
        )

    def _reads_only_other_fields(self, statement: Stmt) -> bool:
        unexplained = 0
        for expression in core.expressions(statement):
            match expression:
                case Load():
                    unexplained += 1
                case Prim(ops.ITEM, (Load(), Const(position))) if position not in self.fields:
                    unexplained -= 1
        return not unexplained

    def statement(self) -> Update:
        old, definition = Load(self.update.slot), self.definition
        fields = [
            self.fields.get(position) or Prim(ops.ITEM, (old, Const(position)), field.type)
            for position, field in enumerate(definition.fields, 1)
        ]
        row = Prim(ops.ROW, (Const(definition), *fields))
        return self.update._replace(value=Prim(ops.FROM_ROW[definition.record_class], (row,)))


def joined(block: Block) -> Iterator[Stmt]:
    """Statements that do the same as those of the block."""
    pending = None
    for statement in block:
        new = _as_pending(statement)
        if pending and new and new.update.slot == pending.update.slot:
            pending.fields.update(new.fields)
            continue
        if pending and not pending.can_wait_for(statement):
            yield pending.statement()
            pending = None
        if new:
            pending = new
        else:
            yield statement
    if pending:
        yield pending.statement()


def _as_pending(statement: Stmt) -> _Pending | None:
    match statement:
        case Update(_, Prim(ops.REPLACED, (Load(_, state), Const(position), Ref() | Const() as value))):
            if state.definition and len(state.definition.fields) <= _MOST_FIELDS:
                return _Pending(statement, state.definition, {position: value})
    return None
