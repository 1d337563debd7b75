"""Whether what was read can be what the file means. A misread is far worse than a refusal."""

import re
from collections import Counter
from collections.abc import Collection
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NoReturn

from qcd.readers import dates
from qcd.readers.options import ReadOptions
from qcd.readers.records import Records, Source
from qcd.readers.refusal import SET_UP
from qcd.readers.result import ReadError, ReadResult, Skipped, quoted
from qcd.readers.titles import words

_YEARS = timedelta(days=2 * 365)
_LOG = 10
"""Times in a row that show a file to be a log, which may well have a pause of years."""
_OF_A_RUN = re.compile(
    r"(?:sheet|tabelle|feuil|hoja|foglio|page|table|data|results?|samples?|run|batch|day|week|plate|tray|rack"
    r"|controls?|qcs?|standards?|blanks?|calibra\w+|summary|unknowns?|\w+day|morning|afternoon|night|shift)?\d*"
)


def _where(source: Source) -> str:
    return f"the header of the sheet {quoted(source.sheet)}" if source.sheet else "this header"


def doubtful_tables(records: Records, name: str) -> dict[int, Skipped]:
    """The records of minor tables that are in doubt, by place. Doubt about the main table refuses the file."""
    doubted = [source for source in records.sources if source.header.doubt]
    if 2 * sum(len(source.places) for source in doubted) >= len(records.lines) > 0:
        source = max(doubted, key=lambda source: len(source.places))
        cause = f"{_where(source)} leaves doubt: {source.header.doubt}. {SET_UP}"
        raise ReadError(name, cause, source.line)
    return {
        place: Skipped(source.line, f"the table is left out: {source.header.doubt}", problem=True)
        for source in doubted
        for place in source.places
    }


def _subject(label: str) -> str:
    """What a sheet's name or a heading says besides a run, a date or a kind of solution: `NO3 controls` says `no3`."""
    if any(dates.parse(form.format(label)) for form in ("{}", "1 {}", "1 {} 2000")):
        return ""
    return " ".join(word for word in words(label).split() if not _OF_A_RUN.fullmatch(word))


def _one_name_for_several(records: Records, sources: list[Source], name: str) -> None:
    """Refuse tables whose analytes are told apart by nothing but their headings or the names of their sheets."""
    analytes, samples = records.column("analyte"), records.column("sample")
    firsts: dict[tuple[str, str | None], Source] = {}
    for source in (source for source in sources if source.header.unnamed):
        analyte = analytes[source.places[0]]
        if _subject(source.sheet):
            first = firsts.setdefault((analyte, None), source)
            if _subject(first.sheet) != _subject(source.sheet):
                _refuse_merging(
                    name, f"the sheets {quoted(first.sheet)} and {quoted(source.sheet)}", analyte, source
                )
        if _subject(source.header.heading):
            first = firsts.setdefault((analyte, source.sheet), source)
            names = {samples[place] for place in source.places}
            again = 2 * len(names.intersection(samples[place] for place in first.places)) >= len(names)
            if again and _subject(first.header.heading) != _subject(source.header.heading):
                headings = f"{quoted(first.header.heading)} and {quoted(source.header.heading)}"
                _refuse_merging(name, f"the tables under {headings}", analyte, source)


def _refuse_merging(name: str, tables: str, analyte: str, source: Source) -> NoReturn:
    cause = f"{tables} both have a column {quoted(analyte)}, and no column says whether it is of one analyte."
    raise ReadError(name, f"{cause} {SET_UP}", source.line)


def _sheets_disagree(records: Records, sources: list[Source], left_out: Collection[int], name: str) -> None:
    """Refuse sheets that give the same measurements different values, such as intensities and contents."""
    columns = [records.column(role) for role in ("sample", "analyte", "date", "time")]
    sheet_of: dict[tuple[str, ...], str] = {}
    for source in sources:
        measured = [
            tuple(column[place] for column in columns) for place in source.places if place not in left_out
        ]
        timed = [cells for cells in measured if ":" in cells[2] + cells[3]]
        others = [
            sheet for cells in timed if (sheet := sheet_of.setdefault(cells, source.sheet)) != source.sheet
        ]
        if 2 * len(others) > len(measured):
            sheets = f"the sheets {quoted(others[0])} and {quoted(source.sheet)}"
            raise ReadError(
                name, f"{sheets} give the same measurements different values. {SET_UP}", source.line
            )


def check_tables(records: Records, left_out: Collection[int], name: str) -> None:
    """Refuse a file of several plain tables that cannot simply be read one after the other."""
    sources = [source for source in records.sources if any(place not in left_out for place in source.places)]
    if len(sources) > 1:
        _one_name_for_several(records, sources, name)
    if len({source.sheet for source in sources}) > 1:
        _sheets_disagree(records, sources, left_out, name)


def _mostly_rejected(result: ReadResult, name: str) -> None:
    read = {reading.line for reading in result.readings}
    read.update(injection.line for vial in result.injections.values() for injection in vial)
    rejected = [row for row in result.skipped if row.problem and row.line not in read]
    count = len({row.line for row in rejected})
    if count > len(read) + result.deselected:
        share = f"{count} of its {count + len(read)} rows" if read else "its rows" if count > 1 else "its row"
        # The commonest reason tells more than the first.
        kinds = [re.sub(r'".*?"|\d+', "", row.reason) for row in rejected]
        typical = rejected[kinds.index(Counter(kinds).most_common(1)[0][0])]
        reason = typical.reason if typical.reason.endswith(("?", ".")) else f"{typical.reason}."
        cause = f"{reason} As {share} cannot be read, the file is refused. {SET_UP}"
        raise ReadError(name, cause, typical.line)


def _years_apart(result: ReadResult, name: str) -> None:
    """Dates that jump by years come from a column that is no date of measurement, or is read in a wrong order."""
    times = [reading.time for reading in result.readings]
    if not times or max(times) - min(times) < _YEARS:
        return
    lines: dict[datetime, int] = {}
    for reading in result.readings:
        lines.setdefault(reading.time, reading.line)
    periods = [[min(lines)]]
    for before, after in pairwise(sorted(lines)):
        if after - before >= _YEARS:
            periods.append([])
        periods[-1].append(after)
    main = max(periods, key=len)
    if len(periods) == 1 or (len(main) >= _LOG and 2 * len(main) >= len(lines)):
        return
    stray = next(time for time in lines if time not in main)
    # One wrong date ahead among good rows is reported as a time in the future.
    if len(lines) - len(main) == 1 < len(main) and stray > main[-1]:
        return
    raise ReadError(
        name,
        f"it is dated {stray:%Y-%m-%d}, and line {lines[main[0]]} {main[0]:%Y-%m-%d}. One run cannot last years: "
        f"correct the dates, or set date_order if they are right. {SET_UP}",
        lines[stray],
    )


def _contents_unused(result: ReadResult, records: Records, name: str) -> None:
    if any(reading.content is not None for reading in result.readings):
        return
    for source in records.sources:
        if source.header.unused_contents:
            column = quoted(source.header.unused_contents[0])
            cause = (
                f"{_where(source)} has a column {column} that looks like the results, and would not be read."
            )
            raise ReadError(name, f"{cause} {SET_UP}", source.line)


def _methods_merged(result: ReadResult, records: Records, name: str) -> None:
    for source in (source for source in records.sources if source.header.unnamed):
        for analyte, names in result.origins.get("method", {}).items():
            if len(names) > 1:
                raise ReadError(
                    name,
                    f"{quoted(analyte)} holds results of the methods {quoted(names[0])} and {quoted(names[1])}, "
                    f"and no column is known to name the analyte. {SET_UP}",
                    source.line,
                )


def check(result: ReadResult, records: Records, name: str, options: ReadOptions) -> None:
    """Refuse an outcome that is not plausible. What the laboratory has set is taken as meant."""
    if any(row.problem for row in result.skipped):
        _mostly_rejected(result, name)
    if options.profile is None:
        _contents_unused(result, records, name)
        if not options.select:
            _methods_merged(result, records, name)
        if options.date_order is None:
            _years_apart(result, name)
