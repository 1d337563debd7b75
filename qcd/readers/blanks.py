"""Samples that only have a name like a blank's, such as the well DI-7 or the Blanco River."""

import re
from collections.abc import Collection
from dataclasses import replace
from statistics import median

from qcd.model import Reading
from qcd.readers.result import ReadResult
from qcd.readers.titles import words

_PLAINLY_BLANK = re.compile(
    r"(?:di|ddi|mq|milli ?q|upw|wash|rinse)(?: ?(?:water|h2o))?"
    r"|(?:.* )?(?:[a-z]?blk|[ic] ?c ?b|blindwert|blindprobe|leerwert)(?:[ \d].*)?"
    r"|(?:.* |\d+)?blanks?(?:[ \d]+[a-z]?)?"
    r"|[\d ]*(?:blanco?|bianco)[\d ]*"
)
_CODE = re.compile(r"[A-Za-z]{2,3}[ _-]?\d+")


def _shape(name: str) -> str:
    return re.sub(r"\d+", "0", re.sub("[A-Za-z]", "a", name))


def _measure(reading: Reading) -> float | None:
    return reading.response if reading.content is None else reading.content


def _reading_like_samples(readings: list[Reading], names: set[str]) -> set[str]:
    """Those of the names whose results are mostly at least half as high as the usual sample's."""
    of_samples: dict[str, list[float]] = {}
    for reading in readings:
        if reading.type == "sample" and (value := _measure(reading)) is not None:
            of_samples.setdefault(reading.analyte, []).append(value)
    usual = {analyte: median(values) for analyte, values in of_samples.items()}
    votes = dict.fromkeys(names, 0)
    for reading in readings:
        if reading.sample in names and usual.get(reading.analyte, 0) > 0:
            votes[reading.sample] += 1 if 2 * (_measure(reading) or 0) >= usual[reading.analyte] else -1
    return {name for name, vote in votes.items() if vote > 0}


def settle_blanks(result: ReadResult, guessed: Collection[str]) -> ReadResult:
    """Make samples of the guessed blanks that are named or read like the file's samples, and list the others."""
    unsure = {name for name in guessed if not _PLAINLY_BLANK.fullmatch(words(name))}
    samples = _reading_like_samples(result.readings, unsure) if unsure else set()
    if codes := {name for name in unsure if _CODE.fullmatch(name)}:
        named = {reading.sample for reading in result.readings if reading.type == "sample"}
        shapes = {
            _shape(name) for name in named if not re.match("[ic]cv|qc|lcs|lfb|[cs]rm|std|cal|ref", name, re.I)
        }
        samples |= {name for name in codes if _shape(name) in shapes}
    for readings in (result.readings, *result.injections.values()) if samples else ():
        for place, reading in enumerate(readings):
            if reading.type == "blank" and reading.sample in samples:
                readings[place] = reading._replace(type="sample")
    return replace(result, guessed_blanks=sorted(unsure - samples))
