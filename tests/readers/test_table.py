import pytest

from qcd.readers import ReadError, read_table
from tests.support.reading import xlsx


def table(tmp_path, content):
    (tmp_path / "line.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_table(tmp_path / "line.csv")


@pytest.mark.parametrize(
    ("content", "header"),
    [
        ("x,y\n1,0.5\n2.5,1.25\n", ["x", "y"]),
        ("1,0.5\n2.5,1.25", None),
        ("Run 1, Run 2\n-, -\n1, 0.5\n2.5, 1.25\n", ["Run 1", "Run 2"]),
        ("1;0,5\r\n2,5;1,25\r\n", None),
        ("1   0,5\n2,5 1,25\n", None),
        ("Run 7\n\n# checked\nx\ty\nmg/l\tmAU\n1\t0.5\n\n2.5\t1.25\t\n".encode("utf-16"), ["x", "y"]),
        (xlsx({"Line": [["x", "y"], [1, 0.5], [2.5, 1.25]]}), ["x", "y"]),
    ],
)
def test_one_table_in_many_forms(tmp_path, content, header):
    read = table(tmp_path, content)
    assert (read.header, read.numbers(0), read.numbers(1)) == (header, [1, 2.5], [0.5, 1.25])


def test_one_column_with_decimal_commas(tmp_path):
    assert table(tmp_path, "fat\n4,03\n4,1\n").numbers(0) == [4.03, 4.1]


def test_columns_are_found_by_title_and_by_content(tmp_path):
    read = table(tmp_path, "Cow,First [g/l],second\nA,40.1,40.3\n")
    assert (read.find("first"), read.find("third"), read.numeric_columns()) == (1, None, [1, 2])


@pytest.mark.parametrize(
    ("row", "cause"), [("2,n.a.", '"n.a." is not a number'), ("2,", "empty"), ("2,1,5", "3 cells")]
)
@pytest.mark.parametrize("line", [2, 3])
def test_a_bad_cell_is_named(tmp_path, row, cause, line):
    rows = ["x,y", "1,0.5", "3,1.5", "4,2.0"]
    rows.insert(line - 1, row)
    with pytest.raises(ReadError, match=f"line.csv, line {line}: .*{cause}"):
        table(tmp_path, "\n".join(rows)).numbers(1)


@pytest.mark.parametrize(
    ("content", "column"),
    [("result\nn/a\n1.1\n1.2\n", 0), ("sample,response,added\nriver,x,\nwell,0.5,\nlake,0.7,\n", 1)],
)
def test_a_damaged_first_row_is_not_taken_for_a_header(tmp_path, content, column):
    with pytest.raises(ReadError, match=r"line 2: .* is not a number"):
        table(tmp_path, content).numbers(column)


def test_one_column_with_an_empty_one_beside_it(tmp_path):
    assert table(tmp_path, "result,\n10.3,\n10.4,\n").numbers(0) == [10.3, 10.4]
