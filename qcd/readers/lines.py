"""The lines of a long text, without an object for each."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import overload

_BLOCK = 1 << 18


class Lines(Sequence[str]):
    """What `text.split("\\n")` gives. As a list, short lines would take several times their size."""

    def __init__(self, text: str) -> None:
        self._blocks: list[str] = []
        self._firsts = [0]
        """The number of each block's first line, and then the number of lines."""
        start = 0
        while start <= len(text):
            end = text.find("\n", start + _BLOCK)
            self._blocks.append(block := text[start:] if end < 0 else text[start:end])
            self._firsts.append(self._firsts[-1] + block.count("\n") + 1)
            start += len(block) + 1
        self._open: tuple[int, list[str]] = -1, []

    def __len__(self) -> int:
        return self._firsts[-1]

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(block.split("\n") for block in self._blocks)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        if isinstance(index, slice):
            return [self[place] for place in range(len(self))[index]]
        place = range(len(self))[index]
        block = bisect_right(self._firsts, place) - 1
        if self._open[0] != block:
            self._open = block, self._blocks[block].split("\n")
        return self._open[1][place - self._firsts[block]]
