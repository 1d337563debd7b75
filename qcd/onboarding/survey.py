"""What an instrument's exports show about it."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta, tzinfo
from functools import cached_property
from itertools import pairwise
from pathlib import Path

from qcd.errors import QcdError
from qcd.model import Reading
from qcd.readers import ReadError, ReadResult
from qcd.readers.catalogue import built_in
from qcd.readers.names import CHECK
from qcd.readers.options import ReadOptions
from qcd.readers.preview import preview

MOST_FILES = 50
"""The newest are read: they show today's controls and lots."""

_NOT_EXPORTS = re.compile(r"[.~].*|.*\.(toml|db|db-\w+|tmp|lock|eml|html|ini)", re.IGNORECASE)


@dataclass
class Survey:
    folder: Path
    options: ReadOptions
    results: dict[Path, ReadResult] = field(default_factory=dict)
    unread: dict[Path, ReadError] = field(default_factory=dict)
    doubt: ReadError | None = None
    """Why the order of day and month is unknown, if it is."""

    @cached_property
    def readings(self) -> list[Reading]:
        every = (reading for result in self.results.values() for reading in result.readings)
        return sorted(every, key=lambda reading: reading.time)

    @property
    def format(self) -> str:
        return Counter(result.format for result in self.results.values()).most_common(1)[0][0]

    @property
    def format_title(self) -> str:
        return (self.options.profile or built_in(self.format)).title

    @cached_property
    def units(self) -> dict[str, str | None]:
        """Each analyte with its latest unit: that of standards and checks, since samples may be given per kg."""
        by_analyte: dict[str, str | None] = {}
        of_solutions = {}
        for reading in self.readings:
            by_analyte[reading.analyte] = reading.unit or by_analyte.get(reading.analyte)
            if reading.unit and (reading.type != "sample" or CHECK.search(reading.sample)):
                of_solutions[reading.analyte] = reading.unit
        return by_analyte | of_solutions

    @property
    def blanks(self) -> list[str]:
        return list(dict.fromkeys(reading.sample for reading in self.readings if reading.type == "blank"))

    @property
    def standards_without_nominal(self) -> dict[str, list[str]]:
        """Each with its analytes. By name, or by level where one name serves several."""
        lacking = [
            r for r in self.readings if r.type == "standard" and r.nominal is None and not r.whole_curve
        ]
        levels = Counter(name for name, _ in {(r.sample, r.level) for r in lacking})
        analytes: dict[str, dict[str, None]] = {}
        for r in lacking:
            label = f"level {r.level}" if r.level and levels[r.sample] > 1 else r.sample
            analytes.setdefault(label, {})[r.analyte] = None
        return {label: list(names) for label, names in analytes.items()}

    @property
    def copied_together(self) -> int:
        """How many files have no times of their own and were saved within a minute of another for the same analyte."""
        saved: dict[str, list[tuple[datetime, Path]]] = {}
        for path, result in self.results.items():
            if not result.file_date and all(reading.approximate for reading in result.readings):
                saved.setdefault(result.readings[0].analyte, []).append((result.readings[0].time, path))
        return len(
            {
                path
                for files in saved.values()
                for first, second in pairwise(sorted(files))
                if second[0] - first[0] < timedelta(minutes=1) and first[0].time() != time()
                for _, path in (first, second)
            }
        )


def exports_in(folder: Path, wanted: Callable[[Path], bool] = Path.is_file) -> list[Path]:
    """The newest files, oldest first."""
    files = [
        path
        for path in folder.rglob("*")
        if not any(map(_NOT_EXPORTS.fullmatch, path.relative_to(folder).parts)) and wanted(path)
    ]
    return sorted(files, key=lambda path: (path.stat().st_mtime, path))[-MOST_FILES:]


def survey_files(folder: Path, files: list[Path], options: ReadOptions, zone: tzinfo) -> Survey:
    survey = Survey(folder, options)
    shown: dict[str, set[str | None]] = {"date_order": set(), "decimal": set()}
    for path in files:
        try:
            result, doubt = preview(path, options, zone)
        except ReadError as error:
            survey.unread[path] = error
            continue
        if not result.readings:
            survey.unread[path] = ReadError(str(path), "it has a header but no results yet.")
            continue
        survey.results[path] = result
        survey.doubt = survey.doubt or doubt
        shown["date_order"].add(None if doubt else result.date_order)
        shown["decimal"].add(result.decimal)
    # What these files settle is written down, so that a later file that does not settle it is still read.
    settled = {
        key: next(iter(values - {None}))
        for key, values in shown.items()
        if len(values - {None}) == 1 and getattr(options, key) is None
    }
    if settled and (survey.doubt or survey.unread):
        return survey_files(folder, files, options.model_copy(update=settled), zone)
    survey.options = options.model_copy(update=settled)
    return survey


def survey_all(
    source: Path, options: ReadOptions, zone: tzinfo, wanted: Callable[[Path], bool] = Path.is_file
) -> list[Survey]:
    """One survey, or one for each subfolder where they hold different analytes or formats."""
    if not source.is_dir():
        surveys = [survey_files(source.absolute().parent, [source], options, zone)]
    else:
        surveys = [survey_files(source.absolute(), exports_in(source, wanted), options, zone)]
        if not any(path.parent == source for path in surveys[0].results):
            folders = sorted(path for path in source.iterdir() if path.is_dir() and path.name[0] != ".")
            parts = [
                survey_files(folder.absolute(), exports_in(folder, wanted), options, zone)
                for folder in folders
            ]
            parts = [part for part in parts if part.results]
            if len({part.format for part in parts}) > 1 or (
                len(parts) > 1 and not set.intersection(*(set(part.units) for part in parts))
            ):
                return parts
    if not surveys[0].results:
        raise next(
            iter(surveys[0].unread.values()), QcdError(f"{source} holds no files. Export a run into it.")
        )
    return surveys
