"""One line of the table that `make bench` prints."""

from typing import NamedTuple


class Result(NamedTuple):
    work: str
    target: str
    measured: str
    met: bool
