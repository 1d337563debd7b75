"""The shapes that exports share: one table, a table for each block, and records without a header."""

import re
from collections.abc import Iterable, Sequence
from itertools import chain, repeat
from operator import itemgetter

from qcd.readers import limits
from qcd.readers.growth import must_wait
from qcd.readers.header import RESULTS, Header, find_header, tidy
from qcd.readers.numbers import is_qualifier
from qcd.readers.profile import Profile
from qcd.readers.records import Records
from qcd.readers.result import Skipped, quoted
from qcd.readers.text import Sheet

HEAD_ROWS = 200
"""How far down a format's signature and header are looked for."""
_KEPT = 50
"""Rows that stay at hand, to compare the next with."""


def row_text(row: Sequence[str]) -> str:
    """A row as a profile's patterns see it: cells between tabs."""
    return "\t".join(map(tidy, row[:400])).rstrip("\t")


def first_header(profile: Profile, rows: Sequence[list[str]]) -> tuple[int, Header] | None:
    """The row with the most known titles, since a line of the preamble may look like a small header."""
    best: tuple[int, Header] | None = None
    for index in range(min(len(rows), HEAD_ROWS)):
        header = find_header(profile, rows, index)
        if header and (best is None or len(header.shared) > len(best[1].shared)):
            best = index, header
        if best and (len(best[1].shared) > 2 or index > best[0] + 30):
            break
    return best


def _heads_other_table(row: list[str], titles: list[str], sample: int) -> bool:
    """Whether a row titles the samples as the header did, and is more than that header cut short."""
    if not titles[sample].strip() or row[sample : sample + 1] != [titles[sample]]:
        return False
    known = {*titles, *(title[: len(row[-1])] for title in titles)}
    others = [cell for cell in row if cell.strip() and cell not in known]
    return bool(others) and not any(re.search(r"\d", cell) or is_qualifier(cell) for cell in others)


class Walk:
    """Gathers the records of a file, sheet by sheet."""

    def __init__(self, name: str, profile: Profile, growing: bool) -> None:
        self.name = name
        self.profile = profile
        self.growing = growing
        self.records = Records()
        self._cells = 0
        self._sheet = Sheet([], [])
        self._headings = [re.compile(pattern, re.IGNORECASE) for pattern in profile.headings]
        self._last_table: tuple[set[str], dict[str, list[str]]] = set(), {}

    def read(self, sheet: Sheet) -> bool:
        """Whether the sheet is laid out as the profile says."""
        self._sheet = sheet
        if sheet.broken:
            self.records.held_line = sheet.lines[-1]
            sheet = Sheet(sheet.rows[:-1], sheet.lines[:-1], sheet.title, sheet.separator)
        for pattern in self.profile.file_date:
            head = "\n".join(map(row_text, sheet.rows[:30]))
            if not self.records.file_date and (found := re.search(pattern, head, re.I | re.M)):
                self.records.file_date = " ".join(filter(None, found.groups())) or found[0]
        for pattern in self.profile.other_dates:
            head = "\n".join(map(row_text, sheet.rows[:30]))
            self.records.other_dates += re.findall(pattern, head, re.I | re.M)
        if self.profile.layout in ("records", "seal-log"):
            return self._records(sheet)
        return self._blocks(sheet) if self.profile.layout in ("blocks", "chemstation") else self._table(sheet)

    def _heading(self, above: str, text: str) -> dict[str, str] | None:
        """What a row says of the tables below it, if it is a heading. A pattern may take in the row above."""
        for pattern in self._headings:
            match = pattern.match(text)
            if not match and "\\n" in pattern.pattern:
                both = pattern.match(f"{above}\n{text}")
                match = both if both and both.end() > len(above) + 1 else None
            if match:
                return {role: cell for role, cell in match.groupdict().items() if cell}
        return None

    def _waits(self, sheet: Sheet, index: int, above: list[list[str]], width: int) -> bool:
        last = sheet.unended and index == len(sheet.rows) - 1
        if last and must_wait(sheet.rows[index], above, width, self.growing):
            self.records.held_line = sheet.lines[index]
            return True
        return False

    def _add(self, header: Header, rows: list[list[str]], lines: list[int], context: dict[str, str]) -> None:
        records = self.records
        records.unused_columns.update(dict.fromkeys(header.unused))
        records.wide |= header.wide
        if not rows:
            return
        width = len(header.titles)
        self._cells += len(rows) * width
        limits.check(self.name, self._cells, limits.MAX_CELLS, "cells")
        limits.check(
            self.name, len(records.lines) + len(rows) * len(header.channels), limits.MAX_ROWS, "results"
        )
        if self._sheet.budget:
            self._sheet.budget.check_results(len(records.lines) + len(rows) * len(header.channels))
        if min(map(len, rows)) < width:
            rows = [row + [""] * (width - len(row)) for row in rows]
        common: dict[str, int | str] = {**context, **header.shared}
        if header.undiluted:
            common["undiluted"] = "yes"
        channels = [{**common, **channel} for channel in header.channels]

        def cells(place: int | str) -> Iterable[str]:
            return repeat(place, len(rows)) if isinstance(place, str) else map(itemgetter(place), rows)

        columns = {}
        for role in set().union(*channels):
            parts = [cells(channel.get(role, "")) for channel in channels]
            columns[role] = list(
                parts[0] if len(parts) == 1 else chain.from_iterable(zip(*parts, strict=True))
            )
        if not (self.profile.header_below and header.wide and self._joins_last(header, columns)):
            records.note_source(self._sheet, header, len(rows) * len(channels))
            if self._sheet.budget and self._sheet.separator:
                columns = {
                    role: self._sheet.budget.compact(column, role in ("time", "date"))
                    for role, column in columns.items()
                }
            records.add(lines if len(channels) == 1 else [line for line in lines for _ in channels], columns)

    def _joins_last(self, header: Header, columns: dict[str, list[str]]) -> bool:
        """A table of amounts below a table of areas tells more of the same injections."""
        quantities = {header.titles[column] for column in header.columns(*RESULTS)}
        known, last = self._last_table
        same = all(last.get(role) == columns.get(role) for role in ("sample", "analyte"))
        retimed = any(last[role] != columns[role] for role in last.keys() & columns.keys() & {"time", "date"})
        if not same or retimed or quantities & known:
            self._last_table = quantities, columns
            return False
        self._last_table = quantities | known, {**columns, **last}
        for role in columns.keys() - last.keys():
            column = self.records.cells.setdefault(role, self.records.column(role))
            column[-len(columns[role]) :] = columns[role]
        return True

    def _misfit(self, row: list[str], header: Header, sheet: Sheet, above: list[list[str]]) -> str | None:
        """Why this row's cells cannot be matched to the header's."""
        width = len(header.titles)
        if sheet.separator is None:
            return None
        if len(row) > width and not self.profile.ragged:
            shifted = sheet.separator == "," and above and len(above[-1]) == width and row[width - 1].strip()
            if shifted or "".join(row[width:]).strip():
                return f"it has {len(row)} cells and the header has {width}: is there a stray separator?"
        if len(row) < header.fewest_cells:
            return f"it has only {len(row)} of the header's {width} cells"
        return None

    def _table(self, sheet: Sheet) -> bool:
        found = first_header(self.profile, sheet.rows)
        if found is None:
            return False
        index: int = found[0]
        header: Header | None = found[1]
        while header:
            index, header = self._rows_below(sheet, index, header)
        return True

    def _rows_below(self, sheet: Sheet, start: int, header: Header) -> tuple[int, Header | None]:
        """Read down to the next header, and return that."""
        rows: list[list[str]] = []
        lines: list[int] = []
        remarks: list[Skipped] = []
        width = len(header.titles)
        sample = header.columns("sample", "sample_id")[0]
        other = header.columns("analyte", "time", "date", *RESULTS)[0]
        odd = {"", *sheet.rows[start]}
        last = len(sheet.rows) - 1
        # A large table is handed on in parts, unless it may have to be joined to the one above.
        batch = _KEPT + 50_000 // width if sheet.budget and not self.profile.header_below else last + 1
        following = None
        index = header.end
        all_rows, all_lines = sheet.rows, sheet.lines
        for index in range(header.end, last + 1):
            row, line = all_rows[index], all_lines[index]
            if len(row) != width or row[sample] in odd or not row[other] or remarks or index == last:
                filled = [cell for cell in row if cell.strip()]
                if not filled:
                    continue
                if self._waits(sheet, index, rows, width):
                    break
                if following := self._another_header(sheet.rows, index, odd):
                    break
                if _heads_other_table(row, sheet.rows[start], sample):
                    index, following = self._pass_over(sheet, index, odd)
                    break
                if self.profile.header_above and self._another_header(sheet.rows, index + 1, odd):
                    continue
                misfit = self._misfit(row, header, sheet, rows)
                if misfit or len(filled) == 1:
                    text = " ".join(filled)
                    is_data = len(filled) > 2 or re.match(r"\W?\d+[-/.:]\d", text) is not None
                    reason = f"{quoted(text)} is not a row of results" + (f": {misfit}" if misfit else "")
                    if is_data or text.startswith("#"):
                        self.records.skipped.append(Skipped(line, reason, not text.startswith("#")))
                    else:
                        remarks.append(Skipped(line, reason))
                    continue
                # Text below a table is a footer; between its rows it may be a damaged result.
                self.records.skipped += [remark._replace(problem=bool(rows)) for remark in remarks]
                remarks = []
            if len(rows) >= batch:
                self._add(header, rows[:-_KEPT], lines[:-_KEPT], {})
                del rows[:-_KEPT], lines[:-_KEPT]
            rows.append(row)
            lines.append(line)
        self.records.skipped += remarks
        self._add(header, rows, lines, {})
        return index, following

    def _pass_over(self, sheet: Sheet, start: int, titles: set[str]) -> tuple[int, Header | None]:
        """Skip a table of something else, such as retention times, down to the next header."""
        following, end = None, start + 1
        while end < len(sheet.rows) and not (following := self._another_header(sheet.rows, end, titles)):
            end += 1
        title = quoted(" ".join(sheet.rows[start]))
        reason = f"the table under {title}, down to line {sheet.lines[end - 1]}, has no column of results"
        self.records.skipped.append(Skipped(sheet.lines[start], reason, not self.profile.header_below))
        return end, following

    def _another_header(self, rows: Sequence[list[str]], index: int, titles: set[str]) -> Header | None:
        if index < len(rows) and sum(cell in titles for cell in rows[index] if cell) >= 2:
            return find_header(self.profile, rows, index)
        return None

    def _blocks(self, sheet: Sheet) -> bool:
        profile = self.profile
        text = ""
        context: dict[str, str] = {}
        header: Header | None = None
        rows: list[list[str]] = []
        lines: list[int] = []
        expected, any_table = profile.table_start is None, False
        for index, row in enumerate(sheet.rows):
            if header and index < header.end:
                continue
            above, text = text, row_text(row)
            heading = self._heading(above, text)
            block = profile.block_start and re.match(profile.block_start, text, re.IGNORECASE)
            table = profile.table_start and re.match(profile.table_start, text, re.IGNORECASE)
            if header and (heading is not None or block or table or (rows and not text)):
                self._add(header, rows, lines, context)
                header, rows, lines, expected = None, [], [], profile.table_start is None
            if block:
                context, expected = {}, profile.table_start is None
            if heading is not None:
                context |= {**heading, "block": str(sheet.lines[index])}
            elif table:
                expected = True
            elif header and text:
                if self._waits(sheet, index, rows, len(header.titles)):
                    break
                if misfit := self._misfit(row, header, sheet, rows):
                    self.records.skipped.append(Skipped(sheet.lines[index], misfit, problem=True))
                else:
                    rows.append(row)
                    lines.append(sheet.lines[index])
            elif not text:
                expected = profile.table_start is None
            elif expected:
                header = find_header(profile, sheet.rows, index)
                any_table |= header is not None
        if header:
            self._add(header, rows, lines, context)
        return any_table

    def _records(self, sheet: Sheet) -> bool:
        shared: dict[str, int] = {
            role: names[0] - 1
            for role, names in self.profile.columns.items()
            if names and isinstance(names[0], int)
        }
        if "sample" not in shared or not shared.keys() & RESULTS:
            return False
        width = max(shared.values()) + 1
        rows: list[list[str]] = []
        lines: list[int] = []
        full: list[list[str]] = []
        kind = shared.get("category", limits.MAX_CELLS)
        header = Header([""] * width, shared, [{}], 0)
        context = {} if self._headings else {"analyte": self.profile.analyte or "result"}
        for index, row in enumerate(sheet.rows):
            if self._headings and (heading := self._heading("", row_text(row))):
                self._add(header, rows, lines, context)
                rows, lines, context = [], [], context | heading
                continue
            if not context or not "".join(row).strip():
                continue
            # An event's record is shorter than a result's, and nothing is lost by taking it as it is.
            is_event = bool(full) and kind + 1 < len(row) and row[kind] != full[-1][kind]
            if not is_event and self._waits(sheet, index, full, width):
                continue
            if self.profile.row and not re.fullmatch(self.profile.row, row_text(row), re.IGNORECASE):
                reason = f"{quoted(' '.join(row))} does not have the fields of a result in their places"
                self.records.skipped.append(Skipped(sheet.lines[index], reason, problem=True))
                continue
            rows.append(row)
            lines.append(sheet.lines[index])
            if len(row) >= width and row[width - 1]:
                full.append(row)
        self._add(header, rows, lines, context)
        return bool(context)
