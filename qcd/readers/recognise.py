"""Which profile a file is in, by its content."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from qcd.readers import text as plain_text
from qcd.readers.catalogue import built_in, candidates
from qcd.readers.chemstation import report_as_sheet
from qcd.readers.flow_solution import report_as_table
from qcd.readers.layouts import HEAD_ROWS, Walk, first_header, row_text
from qcd.readers.options import ReadOptions
from qcd.readers.profile import Profile
from qcd.readers.records import Records
from qcd.readers.refusal import SET_UP, likely_header, what_it_lacks
from qcd.readers.reshape import reshaped, unwrapped
from qcd.readers.result import ReadError, Skipped, quoted
from qcd.readers.seal_log import follow_events
from qcd.readers.smartchem import read_smartchem
from qcd.readers.sylk import is_sylk, read_sylk
from qcd.readers.syngistix import read_syngistix
from qcd.readers.text import Sheet
from qcd.readers.workbook import is_workbook, read_workbook

_NATIVE_TITLES = {
    *("time", "sample", "type", "analyte", "response", "content", "nominal", "unit"),
    *("dilution", "istd_response", "level", "excluded", "parent", "batch", "method", "instrument"),
}
"""A header of these alone is no vendor's, so no signature need be searched for."""
_SMALL = 250_000
"""Bytes. A larger text is cut into cells only once its first lines have shown a header."""


class Recognised(NamedTuple):
    format: str
    profile: Profile
    records: Records
    separator: str | None


def _signed(options: ReadOptions, sheets: list[Sheet]) -> list[tuple[str, Profile]]:
    if options.profile or options.format != "auto":
        return candidates(options)
    first = set(sheets[0].rows[0] if sheets[0].rows else ())
    if {"time", "sample", "analyte"} < first <= _NATIVE_TITLES and first & {"content", "response"}:
        return [("native", built_in("native"))]
    head = "\n".join(
        "\n".join([f"sheet {sheet.title}", *map(row_text, sheet.rows[:40])]) for sheet in sheets[:20]
    )
    return [
        (name, profile)
        for name, profile in candidates(options)
        if all(re.search(pattern, head, re.IGNORECASE | re.MULTILINE) for pattern in profile.signature)
    ]


def _records(sheets: list[Sheet], name: str, profile: Profile, growing: bool) -> Records | None:
    sheets = [reshaped(sheet, name, profile, growing) for sheet in sheets]
    if profile.layout == "syngistix":
        return read_syngistix(sheets, name, profile, growing)
    if profile.layout == "smartchem":
        return read_smartchem(sheets, name, profile)
    if profile.layout == "flow-solution":
        sheets = [report_as_table(sheet, name) for sheet in sheets]
    walk = Walk(name, profile, growing)
    for pattern in profile.sheet:
        for sheet in sheets:
            if re.search(pattern, sheet.title, re.IGNORECASE) and walk.read(sheet):
                return walk.records
    unread = [sheet for sheet in sheets if not walk.read(sheet)]
    if len(unread) == len(sheets):
        return None
    if profile.layout == "seal-log":
        follow_events(walk.records)
    walk.records.skipped += [
        Skipped(1, f"the sheet {quoted(sheet.title)} has no table of results")
        for sheet in unread
        if sheet.rows
    ]
    return walk.records


def _unknown(
    name: str, options: ReadOptions, first: tuple[int, str] | None, sheets: Iterable[Sheet]
) -> ReadError:
    if first is None:
        return ReadError(name, "it is empty. Export the results again.")
    if options.profile:
        wanted, advice = "that fits the profile", "Compare the profile's columns with the file's."
    elif options.format != "auto":
        wanted, advice = f'of the format "{options.format}"', 'Try format = "auto".'
    else:
        wanted = "that names a sample column and a result column"
        advice = SET_UP
    if options.separator or options.encoding:
        advice += " Check the settings separator and encoding."
    profile = candidates(options)[-1][1]
    if header := likely_header(sheets, profile):
        return ReadError(
            name, f"no header {wanted} was found. {what_it_lacks(header, profile)} {advice}", header.line
        )
    return ReadError(name, f"no header {wanted} was found; it begins {quoted(first[1])}. {advice}", first[0])


def recognise(data: bytes, name: str, options: ReadOptions, growing: bool) -> Recognised | None:
    """None if the file is growing and its header has not arrived yet."""
    text = None if is_workbook(data) else unwrapped(plain_text.decode(data, name, options.encoding))
    if text is None or is_sylk(text):
        sheets = read_workbook(data, name) if text is None else [read_sylk(text, name)]
        for format_name, profile in _signed(options, sheets) if sheets else ():
            if records := _records(sheets, name, profile, growing):
                return Recognised(format_name, profile, records, None)
        rows = (pair for sheet in sheets for pair in zip(sheet.lines, map(row_text, sheet.rows), strict=True))
        raise _unknown(name, options, next(rows, None), sheets[:20])

    for separator in plain_text.separators(text, options.separator):
        is_small = len(text.lines) <= HEAD_ROWS + 50 or text.size <= _SMALL
        head = plain_text.split(text, separator, None if is_small else HEAD_ROWS + 50)
        whole = head if is_small else None
        for format_name, profile in _signed(options, [head]):
            if profile.layout == "chemstation":
                if records := _records([report_as_sheet(text)], name, profile, growing):
                    return Recognised(format_name, profile, records, None)
                continue
            as_it_is = profile.layout == "table" and not profile.pivot
            if as_it_is and not whole and not first_header(profile, head.rows):
                continue
            whole = whole or plain_text.split(text, separator)
            if records := _records([whole], name, profile, growing):
                return Recognised(format_name, profile, records, separator)
    if growing and len(text.lines) <= text.unended:
        return None
    first = next((pair for pair in enumerate(text.lines, 1) if pair[1].strip()), None)
    cuts = (
        plain_text.split(text, mark, HEAD_ROWS) for mark in plain_text.separators(text, options.separator)
    )
    raise _unknown(name, options, first, cuts)
