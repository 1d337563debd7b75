"""Rows of a plain table that are no results: means, deviations, a slope, or another table below it."""

import re

from qcd.readers import vocabulary
from qcd.readers.numbers import is_qualifier
from qcd.readers.plain import is_general
from qcd.readers.records import Records
from qcd.readers.result import Skipped, quoted
from qcd.readers.titles import words

_LABEL = rf"{vocabulary.MEAN.pattern}|{vocabulary.SPREAD.pattern}"
_IN_NAME = re.compile(rf"(?:(?P<before>.+?) )??(?P<label>{_LABEL})(?: of)?(?: (?P<after>.+))?")
_HINT = re.compile(
    r"mean|av[eg]|mittel|moy|prom|sd|dev|cv|slope|intercept|r2|r²|squared|correl|lod|limit|recov|rpd|certif|expect|true",
    re.I,
)


def _labels_in_names(samples: list[str]) -> dict[str, tuple[str, str]]:
    """For names like `Mean` and `QC 1 SD`: the label, and the words of the sample that they sum up."""
    if not _HINT.search("\n".join(set(samples))):
        return {}
    names = {name: words(name) for name in set(samples)}
    plain_names = set(names.values())
    labels = {}
    for name, text in names.items():
        if vocabulary.EVALUATION.fullmatch(text):
            labels[name] = "sd", ""
        elif match := _IN_NAME.fullmatch(text):
            summed = " ".join(filter(None, (match["before"], match["after"])))
            labels[name] = match["label"], summed
    means = {summed for label, summed in labels.values() if vocabulary.MEAN.fullmatch(label)}
    spreads = {summed for label, summed in labels.values() if vocabulary.SPREAD.fullmatch(label)}
    # "SD" may be a site and "5th Ave" a street. It takes a mean beside a deviation, or the sample's own rows.
    return {
        name: (label, summed)
        for name, (label, summed) in labels.items()
        if summed in means & spreads
        or (summed in plain_names and label not in ("ave", "mw", "sd", "cv", "vk") and summed)
        or (not summed and (len(label) > 3 or vocabulary.EVALUATION.fullmatch(names[name])))
    }


def summary_rows(records: Records) -> dict[int, Skipped]:
    """The records that are statistics, by place. A mean is a result where its single results are not given."""
    samples, analytes = records.column("sample"), records.column("analyte")
    if "sample_id" in records.cells:
        samples = [
            name.strip() or other for name, other in zip(samples, records.cells["sample_id"], strict=True)
        ]
    in_names = _labels_in_names(samples)
    if not in_names and "statistic" not in records.cells:
        return {}
    marks = records.column("statistic")
    singles: set[tuple[str, str]] = set()
    means: dict[int, tuple[str, str]] = {}
    places = []
    for place, (name, analyte, mark) in enumerate(zip(samples, analytes, marks, strict=True)):
        label, summed = in_names.get(name) or (words(mark), words(name))
        if vocabulary.MEAN.fullmatch(label):
            means[place] = summed, analyte
        elif vocabulary.SPREAD.fullmatch(label) or vocabulary.OTHER_STATISTIC.fullmatch(label):
            places.append(place)
        else:
            singles.add((summed, analyte))
    places += [place for place, measured in means.items() if measured in singles or not measured[0]]
    return {
        place: Skipped(
            records.lines[place],
            f"a statistic ({quoted(samples[place] if samples[place] in in_names else marks[place])})",
        )
        for place in places
    }


def _is_title(cell: str) -> bool:
    return (is_general(cell) or vocabulary.is_aside(cell)) and not is_qualifier(cell)


def foreign_tables(records: Records) -> dict[int, Skipped]:
    """The records from a row of other titles on, such as `Conc, Abs` above a calibration, by place."""
    samples, results = records.column("sample"), records.cells.get("content") or records.column("response")
    titles = set(filter(_is_title, {cell for cell in results if cell[:1].isalpha()}))
    skipped: dict[int, Skipped] = {}
    for source in records.sources if titles else ():
        start = next((p for p in source.places if results[p] in titles and is_general(samples[p])), None)
        if start is not None:
            start = records.lines.index(records.lines[start], source.places[0])
            reason = (
                f"the table under {quoted(samples[start])}, down to line {records.lines[source.places[-1]]}, "
                "has other columns than the results above it"
            )
            skipped |= dict.fromkeys(
                range(start, source.places.stop), Skipped(records.lines[start], reason, True)
            )
    return skipped
