"""Fit the interpreter for a service of many threads."""

import ast
import sys
import threading
from functools import cache, wraps
from typing import Any


@cache
def prepare() -> None:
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
