"""Files large enough to be read in parts, and those too large to be read."""

import pytest

from qcd.readers import ReadError, limits
from qcd.readers.lines import Lines
from tests.support.command import qcd
from tests.support.reading import read

NOTE = "n" * 200


def test_lines_are_those_of_split():
    text = "\n".join(str(n) * (n % 7) for n in range(60_000)) + "\n"
    lines, expected = Lines(text), text.split("\n")
    assert list(lines) == lines[:] == expected
    assert (len(lines), lines[-2], lines[3]) == (len(expected), expected[-2], expected[3])


@pytest.mark.parametrize("quote", ["", '"'])
def test_a_table_read_in_parts_is_whole(quote):
    rows = [f"{quote}S {n}{quote},{n}.5,{NOTE},,,,,,,,,,,," for n in range(9000)]
    rows[7000] = "S 7000,1,5,,,,,,,,,,,,,,x"
    if quote:
        rows[10] = rows[10].replace(NOTE, '"two\nlines"')
    result = read("\n".join([f"Sample,Fat,Note{',' * 12}", *rows, "S 9000,9"]), growing=True)
    extra = len(quote)
    assert [(r.sample, r.content, r.line) for r in result.readings] == [
        (f"S {n}", n + 0.5, n + 2 + extra * (n > 10)) for n in range(9000) if n != 7000
    ]
    assert ([(row.line, row.problem) for row in result.skipped], result.held_line) == (
        [(7002 + extra, True)],
        9002 + extra,
    )


def test_too_many_results_for_the_memory_are_refused_as_that():
    titles = ",".join(f"ion {n} [mg/l]" for n in range(100))
    rows = f"S{',1.5' * 100}\n" * (limits.ALWAYS_READ // 100 + 1)
    with pytest.raises(ReadError, match=r"its results, over 300,000, would take more than the 112 MB"):
        read(f"Sample,{titles}\n{rows}")


def test_one_enormous_line_is_refused_as_that():
    with pytest.raises(ReadError, match="line 2: this row has more than 16,384 cells"):
        read("Sample,Fat\n" + "12," * 400_000)


def test_a_long_table_is_printed_in_line(tmp_path):
    (tmp_path / "a.csv").write_text("Sample,Fat\n" + "Süd,4.1\n水,3.25\n" * 600, encoding="utf-8")
    header, _, *rows = qcd("read", tmp_path / "a.csv").stdout.strip("\n").split("\n")
    # The Chinese letter is two columns wide.
    assert (len(rows), rows[-2].index("4.1"), rows[-1].index("3.25") + 1) == (
        1200,
        *[header.index("Content")] * 2,
    )
