from datetime import date

import pytest

from qcd.reports import schedule
from tests.support.bench import SIMPLE, at, row
from tests.support.pages import Visitor

SIGNED = {"who": "analyst", "reason": "as the logbook says"}


def actions(visitor):
    return [
        (one["action"], one["who"])
        for one in visitor.bench.export("audit")
        if one["action"] != "configuration"
    ]


def form(visitor, name):
    return visitor.get(f"/record/{name}", instrument="ic")


@pytest.fixture
def thirty(make_bench):
    bench = make_bench(SIMPLE.replace("analytes.x", 'analytes."*"'))
    measured = [("QC", 100), ("S1", 5), ("QC", 80), ("QC", 80)]
    return Visitor(
        bench.feed(*(row(n, *one, analyte=f"a{k}") for k in range(30) for n, one in enumerate(measured)))
    )


def test_one_fault_on_thirty_analytes_is_one_acknowledgement(thirty):
    page = thirty.get("/incidents/7")
    assert "Suspect samples (1)" in page.text
    thirty.bench.feed(row(5, "QC", 80, analyte="late"))
    page = thirty.send(page, "Acknowledge", **SIGNED)
    assert [one["analyte"] for one in thirty.bench.export("incidents") if not one["acknowledged_by"]] == [
        "late"
    ]
    assert page.text.count("Acknowledged by analyst for 30 analytes") == 1
    assert page.forms["Add the note"][1]["who"] == "analyst"
    assert thirty.send(page, "Add the note", text="New cones").text.count("New cones") == 1
    assert len(thirty.client.get("/incidents/7/suspects.csv").text.splitlines()) == 31


def test_one_analyte_can_be_acknowledged_alone(thirty):
    thirty.send(thirty.get("/incidents/7"), "Acknowledge", incidents="7", who="analyst")
    assert [one["id"] for one in thirty.bench.export("incidents") if one["acknowledged_by"]] == [7]


def test_a_readjustment_and_a_control_resolve_the_incident(failing):
    failing.bench.feed(row(120, "QC", 100))
    failing.send(form(failing, "readjustment"), "Record the readjustment", time="2026-03-02T09:30", **SIGNED)
    assert failing.bench.state() == "ok"
    assert "09:30 Readjusted by analyst" in failing.get("/incidents/1").text


def test_a_note_is_marked_on_the_chart(failing):
    failing.send(
        form(failing, "note"), "Add the note", text="New lamp", time="2026-03-02T08:25", who="analyst"
    )
    assert "2026-03-02 08:25, analyst: New lamp" in failing.get("/analytes/1").text


@pytest.mark.parametrize(
    "typed", [{"points": "1\t2,5\r\n2\t4,5\r\n\r\n3; 6.5\r\n4, 8.5"}, {"slope": "2", "intercept": "0,5"}]
)
def test_a_calibration_is_entered_as_standards_or_as_a_line(failing, typed):
    failing.send(form(failing, "calibration"), "Enter the calibration", **typed, **SIGNED)
    (line,) = failing.bench.export("calibrations")
    assert (line["slope"], line["intercept"]) == pytest.approx((2, 0.5))
    failing.get(f"/calibrations/{line['id']}")


def test_a_result_is_excluded_and_restored(failing):
    address = f"/readings/{failing.bench.export('readings')[-1]['id']}"
    page = failing.send(failing.get(address), "Exclude", **SIGNED)
    assert failing.bench.state() == "check" and "Superseded" in page.text
    failing.send(page, "Restore", **SIGNED)
    assert failing.bench.state() == "recalibrate"
    assert actions(failing) == [("exclude", "analyst"), ("restore", "analyst")]


def test_a_new_lot_holds_from_the_stated_time(failing):
    typed = {"lot": "B2", "target:x": "80,5", "tolerance:x": "2,5 %", "time": "2026-03-02T08:35"}
    failing.send(form(failing, "lot"), "Start the new lot or target", **typed, **SIGNED)
    last = failing.bench.export("findings", rule="control")[-1]
    assert (last["status"], last["low"]) == ("pass", pytest.approx(80.5 * 0.975))
    assert "Withdrawn" in failing.get("/incidents/1").text
    assert "lot B2" in failing.get("/audit").text


def test_corrected_limits_are_applied_to_the_past(failing):
    failing.bench.configure(SIMPLE.replace("10%", "25%"))
    failing.send(form(failing, "rejudge"), "Judge again", time="2026-03-02T00:00", **SIGNED)
    assert failing.bench.statuses("control") == ["pass"] * 4
    assert "Before: 10% After: 25%" in failing.get("/audit").text


def test_the_version_that_was_read_is_the_one_signed(failing):
    page = failing.send(failing.get("/reports/2026-03-02"), "Write this report")
    failing.bench.feed(row(70, "S4", 1))
    schedule.write(failing.bench.lab, date(2026, 3, 2))
    page = failing.send(page, "Sign off version 1", who="manager", comment="Reruns ordered")
    assert failing.bench.export("audit")[-1]["new"]["version"] == 1
    assert "There is a later one" in page.text and "S3" in page.text and "S4" not in page.text
    assert "S4" in failing.get("/reports/2026-03-02").text
    assert "by manager (version 1 of 2)" in failing.get("/reports").text
    assert "already signed" in failing.send(page, "Sign off version 1", 422).text


@pytest.mark.parametrize(
    ("address", "button", "typed", "said"),
    [
        ("/incidents/1", "Add the note", {"text": "</textarea> long story", "who": " "}, "Say who you are"),
        ("/readings/1", "Exclude", {"reason": " "}, "Say why"),
        ("/record/readjustment", "Record the readjustment", {"time": "2030-01-01T08:00"}, "in the future"),
        ("/record/readjustment", "Record the readjustment", {"time": "2025-10-26T02:30"}, "clock change"),
        ("/record/calibration", "Enter the calibration", {"points": "1 2\n3"}, "Line 2 of the standards"),
        ("/record/calibration", "Enter the calibration", {"points": "1 2\n1 3"}, "Nothing was recorded"),
        ("/record/calibration", "Enter the calibration", {"slope": "1,234"}, "as 1.234 or as 1234"),
        ("/record/calibration", "Enter the calibration", {"slope": "nan"}, "not a number"),
        ("/record/calibration", "Enter the calibration", {"slope": "1", "points": "1 2"}, "Give either"),
        ("/record/lot", "Start the new lot or target", {"sd:x": "-1", "reach": "one"}, "sd"),
        ("/record/rejudge", "Judge again", {"time": "yesterday", "reach": "all"}, "is not a time"),
    ],
)
def test_a_refusal_is_shown_with_what_was_typed(failing, address, button, typed, said):
    page = failing.get(address, instrument="ic")
    typed = {name: value for name, value in SIGNED.items() if name in page.forms[button][1]} | typed
    page = failing.send(page, button, 422, **typed)
    assert said in page.text
    assert typed.items() <= page.forms[button][1].items()
    assert not actions(failing)


def test_an_old_incident_page_still_names_its_samples(failing):
    failing.send(form(failing, "readjustment"), "Record the readjustment", time=at(70).isoformat(), **SIGNED)
    failing.bench.feed(row(80, "QC", 100), row(90, "S4", 1))
    page = failing.get("/incidents/1")
    assert "Rerun the suspect samples" in page.text and "Suspect samples (2)" in page.text
    assert "Acknowledge" not in page.forms
