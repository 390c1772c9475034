"""Nodes and snapshots as kanren terms. Importing this teaches unification to look inside them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from kanren import unify
from unification.core import _reify, _unify, construction_sentinel

from loosely.bridge.contracts import ContractError, shown
from loosely.bridge.nodes import Node, holds_variable, is_variable
from loosely.bridge.snapshot import Snapshot
from loosely.bridge.terms import Reifying, State


def _unify_nodes(a: Node, b: Node, state: State) -> Any:
    return type(a) is type(b) and unify((a.data, *a.pointers), (b.data, *b.pointers), state)


def _reify_node(node: Node, state: State) -> Reifying:
    """Data with no variable in it is kept as it is; kanren would rebuild it, and lose its class."""
    names = [name for name in ("data", *node.LINKS) if holds_variable(getattr(node, name))]
    values = yield _reify(tuple([getattr(node, name) for name in names]), state)
    yield construction_sentinel
    for name, value in zip(names, values, strict=True):
        node = node.replace(name, value)
    yield node


def _unify_snapshots(a: Snapshot, b: Snapshot, state: State) -> Any:
    if (a.size, len(a)) != (b.size, len(b)):
        return False
    if not a._open and not b._open:
        return a == b and state
    for mine, theirs in a._differences(b):
        if theirs is None or (state := unify(mine, theirs, state)) is False:
            return False
    return state


def _reify_snapshot(snapshot: Snapshot, state: State) -> Reifying:
    changes = yield _reify({address: snapshot[address] for address in snapshot._open}, state)
    yield construction_sentinel
    for address, node in changes.items():
        if not isinstance(node, Node) and not is_variable(node):
            raise ContractError("Snapshot", "each cell holds a node", f"cell {address} is bound to {shown(node)}")
    yield snapshot._changed(changes) if changes else snapshot


_unify.add((Node, Node, Mapping), _unify_nodes)
_reify.add((Node, Mapping), _reify_node)
_unify.add((Snapshot, Snapshot, Mapping), _unify_snapshots)
_reify.add((Snapshot, Mapping), _reify_snapshot)
