"""A forked process has only the thread that forked, so a lock that another thread held would stay held for ever."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable


def hold_over_fork(lock: threading.Lock | threading.RLock, in_child: Callable[[], None] = lambda: None) -> None:
    """Makes each fork wait for the lock, so that the child has it free, and has what it guards in one piece."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release)
        os.register_at_fork(after_in_child=in_child)
