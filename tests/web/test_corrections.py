"""The forms that put mistakes right."""

from tests.support.bench import row
from tests.support.pages import Visitor
from tests.support.record import SIGNED, keyed


def follow(visitor, page, ending):
    return visitor.get(next(link for link in page.links if link.startswith(f"/record/{ending}")))


def test_a_file_is_withdrawn_and_brought_back(bench):
    visitor = Visitor(bench.feed(row(0, "QC", 130)).feed(row(5, "QC", 100)))
    refused = visitor.send(visitor.get("/files/2"), "Withdraw", status=422, who="analyst")
    assert "Say why" in refused.text
    page = visitor.send(refused, "Withdraw", **SIGNED)
    assert (bench.state(), "This file was withdrawn" in page.text) == ("check", True)
    assert "when its file was withdrawn" in visitor.get("/readings/2").text
    visitor.send(page, "Let it count again", **SIGNED)
    assert bench.state() == "ok"
    assert "Withdrawal taken back" in visitor.get("/audit").text


def test_files_are_read_again(bench):
    bench.feed(row(0, "QC", 130, analyte="X 213")).configure(keyed('aliases = { "X 213" = "x" }'))
    visitor = Visitor(bench)
    page = visitor.get("/instrument", name="ic")
    assert "Reading keys changed (aliases)" in page.text
    page = visitor.send(follow(visitor, page, "reread"), "Read them again", **SIGNED)
    assert ("X 213" in page.text, bench.state()) == (False, "check")
    assert "when the files were read again" in visitor.get("/readings/1").text


def test_out_of_service_and_back(bench):
    visitor = Visitor(bench.feed(row(0, "QC", 100)))
    form = follow(visitor, visitor.get("/instrument", name="ic"), "pause")
    page = visitor.send(form, "Take it out of service", who="analyst", reason="<b>new pump</b>")
    overview = visitor.get("/").text
    assert "1 instrument out of service" in overview
    assert "Out of service <b>new pump</b>" in overview
    assert "Out of service since" in visitor.get("/analytes/1").text
    visitor.send(follow(visitor, page, "resume"), "Return it to service", **SIGNED)
    assert "out of service" not in visitor.get("/").text.lower()
