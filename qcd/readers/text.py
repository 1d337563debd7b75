"""Bytes to lines, and lines to cells."""

import codecs
import csv
import re
from array import array
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import overload

from qcd.readers import limits
from qcd.readers.codepages import foreign_word
from qcd.readers.lines import Lines
from qcd.readers.result import ReadError

SEPARATORS = "\t;,|"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
_LARGE = 1_000_000
"""Bytes from which it is worth the time to save memory."""
_LONGEST_RECORD = 20
"""Lines that one quoted cell may span before its quote is taken for a stray one."""


@dataclass
class Sheet:
    """A grid of cells, from a text file or a workbook."""

    rows: Sequence[list[str]]
    lines: Sequence[int]
    title: str = ""
    separator: str | None = None
    """None in a workbook."""
    unended: bool = False
    """The last row has no line end."""
    broken: bool = False
    """The last row stops inside a quote or a character."""
    budget: limits.Budget | None = None
    """None where the file is too small to need one."""


@dataclass
class Text:
    """A text file's lines, before its separator is known."""

    lines: Sequence[str]
    unended: bool
    cut_character: bool
    declared_separator: str | None
    quotes: bool
    name: str = ""
    size: int = 0
    """Of the file, in bytes."""


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    return None


def _utf16(data: bytes) -> str | None:
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > min(len(data), 400) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode(data: bytes, name: str, configured: str | None) -> tuple[str, bool]:
    encoding = _marked_encoding(data) or configured or _utf16(data)
    try:
        decoder = codecs.getincrementaldecoder(encoding or "utf-8")()
        return decoder.decode(data), bool(decoder.getstate()[0])
    except UnicodeError as error:
        if encoding:
            raise ReadError(
                name,
                f'it is not {encoding} text. Set encoding to what the instrument writes, such as "cp1252".',
                data.count(b"\n", 0, getattr(error, "start", 0)) + 1,
            ) from None
    # Only the bytes that are not UTF-8, so that rows already read keep their letters when a stray one is added.
    text = data.decode("utf-8", errors="surrogateescape")
    if (place := foreign_word(text)) is not None:
        raise ReadError(
            name,
            "its letters are neither UTF-8 nor Western European. Set encoding (--encoding) to what the "
            'instrument writes, such as "cp1251" (Cyrillic), "cp1253" (Greek), "cp932" (Japanese), '
            '"gbk" or "big5" (Chinese) or "cp949" (Korean), or save the file as UTF-8.',
            text.count("\n", 0, place) + 1,
        )
    return text.translate(_WESTERN), False


def without_nul(text: str) -> str:
    """Mark NULs as damage. A crash leaves them where data was lost, and PostgreSQL stores no text with one."""
    return re.sub("\0+", "\ufffd", text)


def decode(data: bytes, name: str, encoding: str | None) -> Text:
    """A file's lines, without a NUL in any. What is no text is refused."""
    text, cut = _decode(data, name, encoding)
    # Some programs reserve space with NULs, or end a file with Ctrl-Z.
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    if "\0" in text:
        text = re.sub(r"(?<=[^\W\d])\0+(?=[,;\t\r\n])", "", text)  # Fixed-width exports pad names so.
        text = without_nul(text)
    if text.startswith("%PDF") or len(re.findall("[\1-\b\16-\31\ufffd]", text[:400])) > len(text[:400]) / 25:
        raise ReadError(name, "it is neither text nor a workbook. Export the results as text, xlsx or xls.")
    if re.match(r"\s{0,99}<(\?xml|!doctype|html|table)", text, re.IGNORECASE):
        raise ReadError(name, "it is XML or HTML. Export the results as text, xlsx or xls.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    limits.check(name, text.count("\n"), limits.MAX_ROWS, "lines")
    limits.check(name, max(map(text.count, SEPARATORS)), limits.MAX_CELLS, "cells")
    last_start = text.rfind("\n") + 1
    unended = cut or bool(text[last_start:].strip())
    if not (unended or last_start):
        return Text([], False, False, None, False)
    declared = re.match(r'"?sep=(.)"?[;,\t]*(?=\n|$)', text, re.IGNORECASE)
    text = text[declared.end() if declared else 0 : None if unended else last_start - 1]
    lines = Lines(text) if len(data) > _LARGE else text.split("\n")
    return Text(lines, unended, cut, declared and declared[1], '"' in text, name, len(data))


def _split_quoted(lines: Sequence[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row, with the line on which it begins."""
    start = 0
    while start < len(lines):
        first = start
        source = map(lines.__getitem__, range(first, len(lines)))
        reader = csv.reader(source, delimiter=separator, strict=True, skipinitialspace=True)
        with suppress(csv.Error):
            for row in reader:
                end = first + reader.line_num
                if end - start > _LONGEST_RECORD:
                    break
                if end - start > 1:
                    row = next(csv.reader([" ".join(lines[start:end])], delimiter=separator))
                yield start + 1, row
                start = end
        if start < len(lines):
            # A stray quote must not swallow the rows below it.
            yield start + 1, _split_loosely(lines[start], separator)
            start += 1


def _split_loosely(line: str, separator: str) -> list[str]:
    if line.count('"') % 2 == 0 and len(line) < csv.field_size_limit():
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip().strip('"') for cell in line.split(separator)]


@dataclass
class _Rows(Sequence[list[str]]):
    """The rows of a large text, each cut when it is asked for. All at once, they take ten times the text's size."""

    lines: Sequence[str]
    numbers: Sequence[int]
    separator: str
    is_quoted: bool
    length: int

    def __len__(self) -> int:
        return self.length

    @overload
    def __getitem__(self, index: int) -> list[str]: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[list[str]]: ...
    def __getitem__(self, index: int | slice) -> list[str] | Sequence[list[str]]:
        if isinstance(index, slice):
            places = range(self.length)[index]
            from_start = places.start == 0 and places.step == 1
            return replace(self, length=len(places)) if from_start else [self[place] for place in places]
        place = range(self.length)[index]
        if not self.is_quoted:
            return self.lines[place].split(self.separator)
        end = self.numbers[place + 1] - 1 if place + 1 < len(self.numbers) else len(self.lines)
        return next(_split_quoted(self.lines[self.numbers[place] - 1 : end], self.separator))[1]


def split(text: Text, separator: str, most: int | None = None) -> Sheet:
    """The cells of the first `most` lines, or of all."""
    lines = text.lines if most is None else text.lines[:most]
    if separator == " ":
        lines = [line.strip() for line in lines]
    numbers: Sequence[int] = range(1, len(lines) + 1)
    is_quoted, budget = text.quotes or separator == " ", None
    rows: Sequence[list[str]]
    if text.size > _LARGE:
        budget = limits.Budget(text.name, text.size)
        for number, line in enumerate(lines, 1):
            if len(line) > _LARGE / 4 and line.count(separator) >= limits.MAX_COLUMNS:
                limits.refuse_wide_row(text.name, number)
        if is_quoted:
            numbers = array("l", (number for number, _ in _split_quoted(lines, separator)))
        rows = _Rows(lines, numbers, separator, is_quoted, len(numbers))
    elif is_quoted:
        numbered = list(_split_quoted(lines, separator))
        numbers, rows = [number for number, _ in numbered], [row for _, row in numbered]
    else:
        rows = [line.split(separator) for line in lines]
    unended = text.unended and len(lines) == len(text.lines)
    open_quote = unended and sum(line.count('"') for line in lines[numbers[-1] - 1 :]) % 2 == 1
    return Sheet(
        rows, numbers, "", separator, unended, unended and (text.cut_character or open_quote), budget
    )


def separators(text: Text, configured: str | None) -> list[str]:
    """The separators worth trying, the least likely to occur inside a cell first."""
    if given := configured or text.declared_separator:
        return [given]
    head = "".join(line[:2000] for line in text.lines[:200])
    return [separator for separator in SEPARATORS if separator in head]
