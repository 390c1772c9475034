"""Turns a derivation into a model of the imperative semantics, which runs it again and so checks the search."""

from __future__ import annotations

from loosely.logic.engine.rows import ANY_ORDER, EARLIER, Derivation
from loosely.vdm.core import Site
from loosely.vdm.run.machine import Key
from loosely.vdm.run.recording import Guide, Guided
from loosely.vdm.values import Value


def model_for(derivation: Derivation) -> Guided:
    return Guided(guide(derivation), explains=True)


def guide(derivation: Derivation) -> Guide:
    """The real choices along a derivation, by the function call that made each. An operation's are its caller's."""
    found: dict[Key | None, list[tuple[Site | None, Value]]] = {None: []}
    todo: list[tuple[list[tuple[Site | None, Value]], Derivation | None]] = [(found[None], derivation)]
    while todo:
        choices, rest = todo.pop()
        while rest:
            _, rest, tag, event = rest
            if type(tag) is Site:
                choices.append((tag, event))
            elif tag is ANY_ORDER:
                choices += [(None, None)] * event
            elif tag is EARLIER:
                todo.append(([], event))
            elif tag and event and not tag.key[0].underdetermined:
                todo.append((choices, rest))
                rest = event
            elif tag and event and tag.key not in found:
                todo.append((found.setdefault(tag.key, []), event))
    return {key: choices[::-1] for key, choices in found.items() if choices}
