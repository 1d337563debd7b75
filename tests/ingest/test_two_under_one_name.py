"""Two methods or instruments under one name, and one instrument under two."""

from datetime import timedelta

import pytest

from qcd.actions import calibrations
from qcd.actions.files import reread, set_withdrawn
from qcd.config import load, overview
from qcd.ingest import sources
from qcd.reports import daily
from tests.support.bench import HEADER, SIMPLE, at, row, standards
from tests.support.mailbox import headlines, new_mails
from tests.support.pages import Visitor
from tests.support.record import SIGNED, counted, ids, keyed

APART = (
    keyed('select = { method = "trace" }')
    + '[instruments.bulk]\nfolder = "inbox/ic"\nselect = { method = "bulk" }\n'
)


def feed(bench, name, *rows, column="method"):
    rows = [f"{line.rstrip()},{name}\n" for line in rows]
    bench.write(f"{name}-{len(bench.export('files'))}.csv", rows, header=f"{HEADER.rstrip()},{column}\n")
    return bench.run()


def texts(bench):
    return [" ".join(mail.get_body(["plain"]).get_content().split()) for mail in new_mails(bench)]


@pytest.fixture
def started(bench):
    """What comes from now on is not history."""
    return bench.run()


@pytest.fixture
def mixed(started):
    """The trace method fails twice; then the bulk method, with a hundredth of its slope, calibrates and passes."""
    feed(started, "trace", *standards(0, 100), row(5, "QC", response=14000), row(6, "QC", response=14100))
    assert headlines(started) == ["Recalibrate now"]
    return feed(started, "bulk", *standards(60, 1), row(65, "QC", response=100))


def test_another_methods_pass_is_no_plain_resolution(mixed):
    (mail,) = new_mails(mixed)
    text = " ".join(mail.get_body(["plain"]).get_content().split())
    assert "May still be out of control" in mail["Subject"]
    assert "Nothing more is needed" not in text
    assert 'select = { method = "bulk" }' in text
    assert "method “trace”, and the passing control in one of “bulk”" in text
    assert "The fault may still stand" in Visitor(mixed).get("/incidents/1").text


def test_select_and_a_reread_give_each_method_its_line_and_state(mixed):
    feed(mixed, "trace", row(120, "W-1", response=700))
    assert "several methods" in mixed.export("notices", since=mixed.now)[-1]["message"]
    mixed.configure(APART)
    reread(mixed.run().lab, "ic", **SIGNED)
    assert mixed.states() == {("ic", "x"): "recalibrate", ("bulk", "x"): "ok"}
    assert [reading["found"] for reading in mixed.export("readings", sample="W-1")] == [pytest.approx(7)]
    assert not [row for row in mixed.export("notices") if row["subject"] and not row["cleared_at"]]
    assert not list(overview.doubts(mixed.lab.settings))


@pytest.mark.parametrize("column", ["method", "instrument"])
def test_a_new_name_is_told_once_and_taking_turns_once_more(started, column):
    told = []
    for n, name in enumerate(["old", "OLD", "new", "new", "old", "new", "old"]):
        started.now += timedelta(days=2)
        feed(started, name, row(n, "QC", 100), column=column)
        told.append([f"select = {{ {column} =" in text for text in texts(started)])
    assert told == [[], [], [True], [], [True], [], []]


def test_a_method_for_each_analyte_is_ordinary(make_bench):
    bench = make_bench(SIMPLE.replace("analytes.x", 'analytes."*"')).run()
    for n, analyte in enumerate("xyxy"):
        feed(bench, f"method {analyte}", row(n, "QC", 100, analyte=analyte))
    assert not new_mails(bench)


def test_withdrawing_the_stranger_ends_the_notice(started):
    for n, name in enumerate(["ours", "theirs", "ours"]):
        feed(started, name, row(n, "QC", 100), column="instrument")
    assert started.export("notices")[-1]["subject"] == "instrument"
    set_withdrawn(started.lab, 2, True, **SIGNED)
    assert started.export("notices")[-1]["cleared_at"]


def test_two_sections_that_take_the_same_rows_are_doubted(make_bench):
    bench = make_bench(SIMPLE + '[instruments.twin]\nfolder = "inbox/ic"\n')
    (doubt,) = overview.doubts(bench.lab.settings)
    assert "ic and twin both take every result" in doubt


@pytest.fixture
def mended(bench):
    bench.feed(row(0, "QC", 100), row(1, "W-2", 3), row(2, "QC", 130), row(3, "QC", 132))
    calibrations.readjust(bench.lab, "ic", None, time=at(60), **SIGNED)
    new_mails(bench.feed(row(120, "QC", 100), row(121, "W-1", 3), row(122, "QC", 99)))
    return bench


def doubts(bench, config):
    """What `qcd check-config` says of this configuration, before it is adopted."""
    bench.path.write_text(bench.path.read_text().replace(SIMPLE, config))
    return sources.doubts(load(bench.path))


def test_a_renamed_section_keeps_its_record(mended):
    renamed = SIMPLE.replace("instruments.ic", "instruments.metals").replace("inbox/ic", "./inbox/ic/")
    before, day = (ids(mended), counted(mended)[:2]), mended.now.date()
    (doubt,) = doubts(mended, renamed)
    assert "stands under the name ic" in doubt
    mended.configure(renamed)
    assert (ids(mended.run()), counted(mended)[:2]) == before
    assert (mended.states(), mended.suspects(), new_mails(mended)) == ({("metals", "x"): "ok"}, ["W-2"], [])
    actions = [entry["action"] for entry in mended.export("audit", instrument="metals")]
    assert [action for action in actions if action != "configuration"] == ["readjust", "rename"]
    assert "Readjusted ic" in daily.build(mended.lab, day).html
    mended.configure(SIMPLE)
    assert mended.run().states() == {("ic", "x"): "ok"}


def test_a_rename_saved_in_two_steps(mended):
    other = SIMPLE.replace("ic", "other")
    mended.configure(other)
    mended.configure(other + '[instruments.metals]\nfolder = "inbox/ic"\n')
    assert mended.run().states() == {("metals", "x"): "ok"}


@pytest.mark.parametrize(
    "config",
    [
        SIMPLE.replace("ic", "metals"),
        APART.replace("instruments.ic", "instruments.metals"),
    ],
)
def test_a_second_record_is_announced(mended, config):
    assert any(
        "metals starts a new record, and that of ic stays" in doubt for doubt in doubts(mended, config)
    )
    mended.configure(config)
    assert any("metals starts a new record" in text for text in texts(mended))
    assert len(mended.export("readings", instrument="ic")) == 7


def test_a_further_instrument_is_ordinary(mended):
    assert not doubts(mended, SIMPLE + '[instruments.toc]\nfolder = "inbox/toc"\n')
