"""What files say about a row besides its value, and the key `select`."""

import pytest

from qcd.model import Annotation
from qcd.readers import ReadError, read_file
from tests.support.reading import BERLIN, fixture, read


def log(*rows):
    """An AQ300 run log. A tuple is a result: number, cup, name, then perhaps flags, dilution and test."""
    lines = ["RUNSTARTED,1773651600,3/16/2026 9:00"]
    for minute, row in enumerate(rows, 1):
        time = f"{1773651600 + 60 * minute},3/16/2026 9:{minute:02}"
        if isinstance(row, str):
            lines.append(row.format(time=time))
        else:
            number, cup, name, flags, dilution, test = (*row, *(0, 0, "Silicate")[len(row) - 3 :])
            lines.append(f"RESULT,{number},{cup},{name},1,2.5,0.2,0,{dilution},0,{flags},mg/L,{test},{time}")
    return "\n".join(lines) + "\n"


def annotations(text, **keys):
    return [reading.annotation for reading in read(text, **keys).readings]


def test_the_aq300s_number_ties_duplicates_and_spikes_to_their_samples():
    text = log(
        (5, "U1", "Pond-1"),
        (6, "U2", "Pond-2"),
        (5, "C13", "Duplicate"),
        (6, "C14", "Auto Spike"),
        (6, "C15", "Second go"),
        "QCPRORESULT,DUPLICATE,4.0,1773653220",
        (7, "C13", "Duplicate"),
    )
    assert [(r.sample, r.type, r.annotation) for r in read(text).readings] == [
        ("Pond-1", "sample", None),
        ("Pond-2", "sample", None),
        ("Duplicate", "sample", Annotation("Pond-1", "duplicate")),
        ("Auto Spike", "sample", Annotation("Pond-2", "spike")),
        ("Second go", "sample", Annotation("Pond-2", "duplicate")),
        ("Duplicate", "sample", Annotation(None, "duplicate")),
    ]


def test_a_diluted_repeat_is_of_the_same_number_test_and_run():
    text = log(
        (9, "U5", "Well", 531),
        (9, "U5", "Well", 18, 0, "Ammonia"),
        (10, "U6", "Well", 512),
        (9, "U5", "Well", 0, 5),
        "RUNSTARTED,{time}",
        (9, "U5", "Well"),
    )
    assert annotations(text) == [Annotation(over_range=True), None, None, Annotation("Well", "repeat"), None]


def test_an_automatic_dilution_marks_a_spike_but_spares_no_control():
    text = log(
        (5, "U1", "Pond"),
        (5, "C14", "Auto Spike"),
        "QCPRORESULT,AUTO SPIKE,778,1773653400",
        "AUTODILUTION,APPROVED,1773653400",
        (-3, "C11", "CCV"),
        "AUTODILUTION,FAILED,DILUTION OF CONTROL PROHIBITED,1773653500",
    )
    assert annotations(text) == [None, Annotation("Pond", "spike", over_range=True), None]


def test_a_calibration_event_marks_its_tests_last_standard_or_stands_for_the_curve():
    text = log(
        (-1, "S1", "Standard 1"),
        (-2, "S90", "Standard 90"),
        (-2, "S90", "Standard 90", 0, 0, "Ammonia"),
        "CALIBRATION,Silicate,{time},,,,,,,,,,,",
        "CALIBRATION,Nitrite,{time},,,,,,,,,,,",
    )
    readings, ends = read(text).readings, Annotation(ends_calibration=True)
    assert [r.annotation for r in readings] == [None, ends, None, ends]
    curves = [(r.type, r.analyte, f"{r.time:%m-%d %H:%M}", r.response) for r in readings if r.whole_curve]
    assert curves == [("standard", "Nitrite", "03-16 09:05", None)]


@pytest.mark.parametrize("result", ["analyte,content", "Iron [mg/l],Zinc [mg/l]"])
def test_a_tables_parent_batch_and_type(result):
    rows = [
        "A,sample,,7",
        "A2,Dup,A,7",
        "A3,MS,A,7",
        "A4,MSD,A,",
        "a,sample,A,",
        "Blank 2,duplicate,,",
        "B,,-,",
    ]
    cells = "Fe,1.5" if "analyte" in result else "1.5,2.5"
    text = f"sample,type,parent,batch,{result}\n" + "".join(f"{row},{cells}\n" for row in rows)
    readings = [r for r in read(text).readings if r.analyte != "Zinc"]
    assert {r.type for r in readings} == {"sample"}
    assert [r.annotation for r in readings] == [
        Annotation(batch="7"),
        Annotation("A", "duplicate", "7"),
        Annotation("A", "spike", "7"),
        Annotation("A", "spike_duplicate"),
        Annotation("A", "repeat"),
        Annotation(None, "duplicate"),
        None,
    ]


def test_a_vendors_batch_is_no_preparation_batch():
    assert annotations("Solution Label,Batch,Element,Corr Con\nA,12,Fe 238.204,1.5\n") == [None]


def test_marks_of_results_over_range():
    text = "Solution Label,Element,Flags,Corr Con\nA,Fe,x,150\nB,Fe,,150 o\nC,Fe,e,1.5\nD,Fe,,Over range\n"
    assert [bool(note and note.over_range) for note in annotations(text)] == [True, True, False, True]


METHODS = (
    "sample,analyte,content,Method,Instrument\n"
    "A,zinc,1.5,Trace 1,ICP 1\nB,zinc,2.5,bulk,ICP 1\nC,zinc,3.5,BULK,ICP 2\nD,lead,4.5,Lead,ICP 2\n"
    "E,tin,5.5,C:\\Data\\run 7\\tin.m,\nF,tin,6.5,tin 2026-03-24,\n"
)


def test_origins_are_the_distinct_names_that_say_more_than_the_analyte_or_the_run():
    assert read(METHODS).origins == {
        "method": {"zinc": ["Trace 1", "bulk"]},
        "instrument": {"zinc": ["ICP 1", "ICP 2"], "lead": ["ICP 2"]},
    }
    assert read(fixture("aq300.csv")).origins == {}


def test_select_keeps_only_the_rows_asked_for():
    result = read(METHODS, select={"method": ["trace*", "bulk"], "instrument": "icp 1"})
    assert ([r.sample for r in result.readings], result.deselected, result.skipped) == (["A", "B"], 4, [])
    assert result.origins["instrument"] == {"zinc": ["ICP 1"]}


def test_a_file_of_other_methods_is_valid_and_empty():
    result = read(METHODS + "G,zinc,1.x,bulk,ICP 1\n", select={"method": "cold vapour"})
    assert (result.readings, result.deselected, result.skipped) == ([], 7, [])


def test_select_loses_nothing_that_it_cannot_place():
    result = read(METHODS, select={"instrument": "ICP 2"})
    assert [(row.line, row.problem) for row in result.skipped] == [(6, True), (7, True)]
    with pytest.raises(ReadError, match="select asks for the method, and no column gives it"):
        read(fixture("native.csv"), select={"method": "trace"})


def test_the_real_series_links_as_many_rows_as_the_instrument_judged(corpus):
    for path in (corpus / "instruments" / "series-aq300").iterdir():
        text = path.read_text(encoding="utf-8-sig")
        notes = [r.annotation for r in read_file(path, zone=BERLIN).readings if r.annotation]
        assert sum(note.relation == "spike" for note in notes) == text.count("QCPRORESULT,AUTO SPIKE")
        assert sum(note.relation == "duplicate" for note in notes) == text.count("QCPRORESULT,DUPLICATE")
        assert sum(note.ends_calibration for note in notes) == text.count("CALIBRATION,")
        assert sum(note.over_range for note in notes) >= text.count("AUTODILUTION,APPROVED")
