"""Finds the goals that will run after the one that is running.

kanren has no way to delay a goal, nor to ask what follows one. So this reads the frames of its conjunctions, and
changes nothing in them. Where they are not as it expects, it finds no goals, and those who ask must do without.
"""

from __future__ import annotations

import inspect
import itertools
from collections.abc import Iterable
from types import FrameType

from loosely.logic.terms import Goal


def later_goals() -> list[Goal]:
    """The rest of each conjunction that the caller, a goal's generator, is a part of; the innermost comes first."""
    here, inner, found = inspect.currentframe(), list[FrameType](), list[Goal]()
    frame = here and here.f_back
    while frame and frame.f_code.co_flags & inspect.CO_GENERATOR and not _is_kanrens(frame, "ifa_goal"):
        if _is_kanrens(frame, "lconj_seq_goal") and isinstance(goals := frame.f_locals.get("goals"), _TEE):
            found += _after_the_running(itertools.tee(goals)[1], inner)
            inner = []
        inner.append(frame)
        frame = frame.f_back
    return found


_TEE: type[Iterable[Goal]] = type(itertools.tee(())[0])


def _is_kanrens(frame: FrameType, name: str) -> bool:
    return frame.f_code.co_name == name and frame.f_globals.get("__name__") == "kanren.core"


def _after_the_running(goals: Iterable[Goal], frames: list[FrameType]) -> list[Goal]:
    """The goals after the one that has one of these frames. If none has, all: an earlier goal only holds again."""
    listed = list(goals)
    running = (at for at, goal in enumerate(listed) if any(_runs_in(goal, frame) for frame in frames))
    return listed[next(running, -1) + 1 :]


def _runs_in(goal: Goal, frame: FrameType) -> bool:
    if not inspect.isfunction(goal) or goal.__code__ is not frame.f_code:
        return False
    cells = zip(frame.f_code.co_freevars, goal.__closure__ or (), strict=True)
    held = frame.f_locals
    return all(name not in held or held[name] is cell.cell_contents for name, cell in cells)
