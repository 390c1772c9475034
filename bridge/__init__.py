"""Python data as VDM values and as kanren terms; a heap, lists and trees, and goals that search them.

Each name is imported on first use, since `import loosely` passes through here and kanren is slow to load.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from loosely.bridge.contracts import ContractError
    from loosely.bridge.explorer import Exploration, explore
    from loosely.bridge.goals.relations import cello, disposeo, heapo, holdso, insertionso, newo, shapeo, storeo
    from loosely.bridge.goals.steps import stepo, stepso
    from loosely.bridge.heap import AnyFree, Heap
    from loosely.bridge.lists import DList, Queue, SList, Stack
    from loosely.bridge.nodes import NIL, BinaryTree, DoubleLink, SingleLink
    from loosely.bridge.pictures import Picture
    from loosely.bridge.settree import SetTree
    from loosely.bridge.snapshot import Snapshot
    from loosely.bridge.trees import Tree

__all__ = [
    "NIL",
    "AnyFree",
    "BinaryTree",
    "ContractError",
    "DList",
    "DoubleLink",
    "Exploration",
    "Heap",
    "Picture",
    "Queue",
    "SList",
    "SetTree",
    "SingleLink",
    "Snapshot",
    "Stack",
    "Tree",
    "cello",
    "disposeo",
    "explore",
    "heapo",
    "holdso",
    "insertionso",
    "newo",
    "shapeo",
    "stepo",
    "stepso",
    "storeo",
]
_MODULES = {
    "contracts": ("ContractError",),
    "explorer": ("explore", "Exploration"),
    "heap": ("Heap", "AnyFree"),
    "lists": ("SList", "DList", "Queue", "Stack"),
    "nodes": ("NIL", "SingleLink", "DoubleLink", "BinaryTree"),
    "pictures": ("Picture",),
    "goals.relations": ("cello", "disposeo", "heapo", "holdso", "insertionso", "newo", "shapeo", "storeo"),
    "settree": ("SetTree",),
    "snapshot": ("Snapshot",),
    "goals.steps": ("stepo", "stepso"),
    "trees": ("Tree",),
}

if not TYPE_CHECKING:  # a type checker that saw this would accept any misspelt name

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                value = globals()[name] = getattr(importlib.import_module(f"{__name__}.{module}"), name)
                return value
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
