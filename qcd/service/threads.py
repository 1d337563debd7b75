"""Fit the interpreter for a service of many threads."""

import ast
import sys
import threading
from functools import cache, wraps
from typing import Any


@cache
def prepare() -> None:
    # A thread that waits on the database gets its turn back at every row, not every 5 ms.
    sys.setswitchinterval(0.0005)
    if sys.version_info < (3, 12, 2):
        _parse_in_turn()


def _parse_in_turn() -> None:
    """Two threads that load templates at once can get a SystemError from `ast.parse` (CPython's gh-106905)."""
    parse, lock = ast.parse, threading.RLock()

    @wraps(parse)
    def in_turn(*arguments: Any, **options: Any) -> Any:
        with lock:
            return parse(*arguments, **options)

    ast.parse = in_turn
