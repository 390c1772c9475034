"""What compiled code asks of the solver, in terms of the resolved tree alone."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from loosely.vdm.resolve.bindings import Binding, State
from loosely.vdm.resolve.tables import Tables
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import Value
from loosely.vdm.values.types import Type


class Question(NamedTuple):
    """Which values for the targets can make all the predicates true, or fail? A source is a type or a collection."""

    tables: Tables
    types: Mapping[str, Type]
    targets: Sequence[nodes.PatternForm | Binding]
    sources: Sequence[Any]
    predicates: Sequence[Node]
    functions: Sequence[nodes.FunctionDef]  # the local ones that the predicates use, in order
    values: Mapping[Binding | State | Node, Value]  # of what they use from around them
    old_values: Mapping[Binding | State, Value]
    store: Mapping[State, Value]  # for the operations that they call
