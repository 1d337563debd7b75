"""Showing what is understood in a file, before anything is configured."""

from collections.abc import Iterator
from datetime import tzinfo
from pathlib import Path
from typing import Any

from qcd.model import Reading
from qcd.readers.files import read_file
from qcd.readers.options import ReadOptions
from qcd.readers.result import AmbiguousDates, ReadResult


def preview(path: Path, options: ReadOptions, zone: tzinfo) -> tuple[ReadResult, AmbiguousDates | None]:
    """For setting up, read a file even if its dates are ambiguous; then the error that it gives comes too."""
    try:
        return read_file(path, options, zone), None
    except AmbiguousDates as doubt:
        return read_file(path, options.model_copy(update={"date_order": "dmy"}), zone), doubt


def rows(result: ReadResult) -> Iterator[tuple[Reading, Reading | None]]:
    """Each reading as the file has it; for one of a vial's injections, also the mean that is judged."""
    for place, reading in enumerate(result.readings):
        if place in result.injections:
            yield from ((injection, reading) for injection in result.injections[place])
        else:
            yield reading, None


def as_json(reading: Reading, mean: Reading | None) -> dict[str, Any]:
    vial = mean and {"time": mean.time, "response": mean.response, "content": mean.content}
    annotation = reading.annotation and reading.annotation._asdict()
    return {**reading._asdict(), "annotation": annotation, "mean": vial}
