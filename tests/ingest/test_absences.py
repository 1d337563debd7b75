"""An analyte that changes its name or loses its column, and instruments for which an absence is ordinary."""

import re
from types import SimpleNamespace

import pytest

from qcd import exports
from qcd.ingest import housekeeping
from qcd.service import monitoring
from qcd.web.overview import view
from tests.support.bench import at, row
from tests.support.command import qcd
from tests.support.mailbox import new_mails
from tests.support.pages import Visitor
from tests.support.smtp import text_of

DAY = 24 * 60
CONFIG = """
[instruments.ic]
folder = "in"
[controls.ref]
names = ["REF-A"]
tolerance = "10%"
analytes.zinc = { target = 10 }
analytes.lead = { target = 10 }
"""


@pytest.fixture
def bench(make_bench):
    return make_bench(CONFIG, now=at(200 * DAY)).run()


def table(bench, day, *analytes):
    """A run with a column for each analyte."""
    cells = "".join(f",{10 + day / 1000}" for _ in analytes)
    lines = [
        f"{at(day * DAY + n):%Y-%m-%d %H:%M},{name}{cells}\n"
        for n, name in enumerate(["REF-A", "W", "REF-A"])
    ]
    bench.write(f"{day:03}.csv", lines, header=f"time,sample,{','.join(analytes)}\n")


def listed(bench, day, *analytes):
    """A run with a row for each result."""
    rows = [
        row(day * DAY + n, name, 10, analyte=analyte)
        for n, name in enumerate(["REF-A", "W", "REF-A"])
        for analyte in analytes
    ]
    bench.write(f"{day:03}-{analytes[0]}.csv", rows)


def told(bench):
    housekeeping.run(bench.run().lab, "ic")
    return [text_of(mail) for mail in new_mails(bench)]


def card(bench):
    with bench.lab.database.read() as tx:
        return view.card_of(bench.lab, tx, "ic")


@pytest.mark.parametrize("layout", [table, listed])
@pytest.mark.parametrize("others", [["lead"], []])
@pytest.mark.parametrize("at_once", [False, True])
def test_a_renamed_analyte_is_mailed_once_and_no_longer_ok(bench, layout, others, at_once):
    layout(bench, 0, "zinc", *others)
    assert at_once or told(bench) == []
    layout(bench, 1, "Zn", *others)
    (mail,) = told(bench)
    assert "REF-A came without zinc and with an unconfigured Zn, at 2026-03-03 08:00." in mail
    assert bench.states()["ic", "zinc"] == "unverified"
    assert {result["verdict"] for result in bench.export("results", analyte="zinc")} == {"valid"}
    layout(bench, 2, "Zn", *others)
    assert told(bench) == []
    layout(bench, 3, "zinc", *others)
    assert told(bench) == []
    assert (bench.states()["ic", "zinc"], "missing_analyte" in bench.notices()) == ("ok", False)


def test_a_lost_column_is_mailed_until_that_is_the_laboratory_s_habit(bench):
    mails = []
    for day in range(8):
        table(bench, day, "lead", *([] if day % 2 else ["zinc"]))
        mails.append(told(bench))
    assert list(map(len, mails)) == [0, 1, 0, 1, 0, 0, 0, 0]
    assert "REF-A came without zinc, at 2026-03-03 08:00." in mails[1][0]


@pytest.mark.parametrize(
    ("layout", "runs"),
    [
        (table, [["zinc"], ["lead"], ["lead"], ["zinc"]]),
        (listed, [["zinc"], ["lead"], ["lead"], ["zinc"]]),
        (listed, [["zinc", "lead"], ["lead"], ["zinc"]]),
    ],
)
def test_other_analytes_in_other_runs_are_healthy(bench, layout, runs):
    for day, analytes in enumerate(runs):
        layout(bench, day, *analytes)
        assert told(bench) == []
        assert set(bench.states().values()) == {"ok"}


def test_a_further_analyte_in_a_run_of_its_own_puts_no_other_in_doubt(bench):
    for day, analyte in enumerate(["zinc", "lead", "iron"]):
        listed(bench, day, analyte)
        assert "came without" not in "".join(told(bench))
    assert (card(bench).state, card(bench).remarks) == (
        "ok",
        ["No control is configured for iron, so its results are unchecked."],
    )


def test_the_notice_ends_when_the_analyte_leaves_the_configuration(bench):
    table(bench, 0, "zinc", "lead")
    table(bench, 1, "lead")
    assert len(told(bench)) == 1
    bench.configure(CONFIG.replace("analytes.zinc", "# "))
    assert (told(bench), card(bench).tone) == ([], "ok")


def test_an_analyte_that_was_not_measured_for_months_does_not_colour_its_instrument(bench):
    table(bench, 0, "zinc", "lead")
    states = []
    for day in (1, 59, 62):
        table(bench, day, "lead")
        told(bench)
        states.append(card(bench).tone)
    assert states == ["unverified", "unverified", "ok"]
    assert card(bench).remarks == ["Not measured for months: zinc."]
    with bench.lab.database.read() as tx:
        status = {
            row["analyte"]: (row["instrument_state"], row["aside"]) for row in exports.status(bench.lab, tx)
        }
    assert status == {"lead": ("ok", None), "zinc": ("ok", "dormant")}
    assert "Not measured for months: zinc." in Visitor(bench).get("/").text
    assert re.search(r"lead +ok .*zinc +dormant", qcd("status", cwd=bench.root).stdout, re.S)
    metrics = monitoring.metrics(bench.lab, SimpleNamespace(restarts=0, running={}), lambda: True).decode()
    assert re.findall(r'^qcd_(\w*state){.*state="(\w+)"} 1', metrics, re.M) == [
        ("instrument_state", "ok"),
        ("state", "ok"),
    ]


def test_an_open_incident_colours_its_instrument_however_old(bench):
    bench.feed(row(0, "REF-A", 15, analyte="zinc"), row(100 * DAY, "REF-A", 10, analyte="lead"))
    assert (card(bench).state, card(bench).remarks) == ("check", [])


def test_an_internal_standard_needs_no_control_but_is_no_evidence(make_bench):
    bench = make_bench(CONFIG.replace('"in"', '"in"\ninternal_standard = "Rh"'))
    bench.feed(row(0, "W", 1, analyte="Rh"))
    assert card(bench).state == "unverified"
    bench.feed(row(1, "REF-A", 10, analyte="zinc"), row(1, "REF-A", 1, analyte="Rh"))
    assert (card(bench).state, card(bench).remarks) == ("ok", [])
    assert card(bench).analytes[-1].why == "It is the internal standard, and needs no control."
