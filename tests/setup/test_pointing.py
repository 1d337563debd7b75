"""Step 1: what is pointed at is what the saved configuration reads."""

import re

import openpyxl
import pytest

from qcd.config import load
from qcd.readers import read_file

LONG = """Report 7
Vessel;Stamp;What;Class;Glow;Amount;DF
K-1;24.03.2026 09:10;COD;K;50,4;0,11;2
Outfall;24.03.2026 09:14;TN;P;31,2;0,12;3
"""


def readings(inside, path):
    inside.press("next").save()
    (instrument,) = load(inside.path).instruments.values()
    return read_file(path, instrument).readings


def marks(inside):
    return re.findall(r'<th scope="col" data-role="(\w*)"', inside.response.text)


def test_a_known_file_is_marked_and_needs_no_profile(visit, known_files):
    inside = visit()
    assert marks(inside) == ["time", "sample", "type", "analyte", "content", "unit"]
    assert "On 22 March 2024 at 09:01, the sample Weir 22 gave 22 mg/l for COD." in inside.text
    assert "profile" not in inside.get("file?point=1").press("next").save()


def test_a_change_of_columns_is_shown_before_the_next_step(visit, known_files):
    inside = visit().get("file?point=1").press("next", {"column-3": ""})
    assert inside.step == "file"
    assert "for COD" not in inside.text
    assert "for COD" in inside.press("forget").text


def test_tables_that_become_one_analyte_are_warned_of(visit, folder):
    table = "Flask,Clocked,Glow\nWeir,2026-03-24 07:00,{}\nPond,2026-03-24 07:05,2.5\n"
    (folder / "a.csv").write_text(f"Lead\n{table.format(1.5)}\nZinc\n{table.format(7.5)}")
    assert "2 tables, and all are taken for Glow" in visit().point(2, "sample", "time", "content").text


def test_a_long_table_with_its_own_words_for_types(visit, folder):
    (folder / "a.csv").write_text(LONG)
    inside = visit().point(2, "sample", "time", "analyte", "type", "content", "", "", unit="mg/l")
    assert marks(inside) == ["sample", "time", "analyte", "type", "content", "", ""]
    inside.press("read", {"The type “K” is": "control"})
    assert [
        (r.sample, r.type, r.analyte, r.content, r.unit, r.dilution)
        for r in readings(inside, folder / "a.csv")
    ] == [
        ("K-1", "control", "COD", 50.4, "mg/l", 1),
        ("Outfall", "sample", "TN", 31.2, "mg/l", 1),
    ]


@pytest.mark.parametrize("titles", ["Fat [%],Raw,Protein (N×6.38) [%]", "Fat,Raw,Protein (N×6.38)\n,,%,,%"])
def test_a_wide_table_gives_only_the_columns_that_were_chosen(visit, folder, titles):
    (folder / "a.csv").write_text(
        f"Clocked,Churn,{titles}\n2026-03-24 07:00,Tanker,4.03,3.98,3.30\n", "utf-8"
    )
    inside = visit().point(1, "time", "sample", "content", "", "content")
    assert [(r.analyte, r.content, r.unit) for r in readings(inside, folder / "a.csv")] == [
        ("Fat", 4.03, "%"),
        ("Protein (N×6.38)", 3.3, "%"),
    ]


def test_a_wrong_column_is_corrected_and_may_move_later(visit, folder):
    (folder / "a.csv").write_text(
        "Time,Sample,Bottle,Analyte,Result,Final\n2026-03-24 07:00,17,Weir,Cu,1.5,15\n"
    )
    inside = visit().get("file?point=1").point(1, "time", "", "sample", "analyte", "", "content")
    (folder / "b.csv").write_text(
        "Final,Bottle,Result,Analyte,Time,Sample\n25,Pond,2.5,Cu,2026-03-25 07:00,18\n"
    )
    assert [(r.sample, r.content) for r in readings(inside, folder / "b.csv")] == [("Pond", 25)]


@pytest.mark.parametrize(("titles", "header"), [("", ""), ("Flask\t\tGlow\tGlow\n", 1)])
def test_columns_without_a_title_of_their_own_go_by_number(visit, folder, titles, header):
    (folder / "a.txt").write_text(
        f"{titles}Weir, left\t2026-03-24 07:00\t1.5\t2.5\nPond\t2026-03-24 07:05\t3.5\t4.5\n"
    )
    inside = visit().point(header, "sample", "time", "", "content", analyte="Cu")
    assert [(r.sample, r.time.minute, r.analyte, r.content) for r in readings(inside, folder / "a.txt")] == [
        ("Weir, left", 0, "Cu", 2.5),
        ("Pond", 5, "Cu", 4.5),
    ]


def test_one_sheet_of_a_workbook(visit, folder):
    book = openpyxl.Workbook()
    for title, value in (("Raw", 900), ("Final (2)", 9.5)):
        sheet = book.create_sheet(title)
        sheet.append(["Flask", "Clocked", "Glow"])
        sheet.append(["Weir", "2026-03-24 07:00", value])
    book.save(folder / "a.xlsx")
    inside = visit().get("file?sheet=Final (2)").point(1, "sample", "time", "content", only_this_sheet="on")
    assert [reading.content for reading in readings(inside, folder / "a.xlsx")] == [9.5]


def test_ambiguous_dates_must_be_settled(visit, folder):
    (folder / "a.csv").write_text("Time,Sample,Analyte,Result\n03/04/2026 07:00,Weir,Cu,1.5\n")
    inside = visit().press("next")
    assert (inside.step, inside.response.status_code) == ("file", 400)
    inside.press("show", {"Order of dates": "mdy"})
    assert "On 4 March 2026" in inside.text
    assert readings(inside, folder / "a.csv")[0].time.month == 3


@pytest.mark.parametrize(
    ("header", "roles", "advice"),
    [
        (2, ["", "time", "", "", "content", "", ""], "Choose “Name”"),
        (2, ["sample", "time", "", "", "", "", ""], "Choose “Result”"),
        (2, ["sample", "time", "sample", "", "content", "", ""], "“Name” above one column only"),
        (2, ["sample", "time", "analyte", "", "content", "content", ""], "their titles name the analytes"),
        (1, ["sample", "time", "", "", "content", "", ""], "has no title in that row"),
        (3, ["sample", "time", "", "", "content", "", ""], "Is it the row of titles?"),
    ],
)
def test_pointing_that_cannot_work_says_why_and_keeps_the_choices(visit, folder, header, roles, advice):
    (folder / "a.csv").write_text(LONG)
    inside = visit().point(header, *roles)
    assert advice in inside.text
    assert marks(inside) == roles
    assert inside.get("controls").step == "file"


@pytest.mark.parametrize(
    ("data", "said"), [(None, "holds no files"), (b"", "is empty"), (b"%PDF-1.4", "neither text")]
)
def test_a_folder_with_nothing_to_read_says_so(visit, folder, data, said):
    if data is not None:
        (folder / "a.csv").write_bytes(data)
    assert said in visit().text
