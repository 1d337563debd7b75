import csv
import io
import json
import shutil
from datetime import date, timedelta

import openpyxl
import pytest

from qcd.actions import incidents, studies
from qcd.alerts import composing, delivery
from qcd.reports import schedule
from qcd.service import nodes
from qcd.store import notices
from qcd.studies import calibration_study
from tests.support.bench import HEADER, SIMPLE, row, standards
from tests.support.pages import Visitor
from tests.support.smtp import MailServer

NUMBERED = ("incidents", "analytes", "readings", "files", "calibrations", "studies", "runs")
HOSTILE = "../a/b?c#d%2F&'<blink>{{7*7}}\\µ"


def test_every_page_is_reachable_and_shows_names_as_text(make_bench):
    name = json.dumps(HOSTILE)
    config = SIMPLE.replace("instruments.ic", f"instruments.{name}").replace("analytes.x", f"analytes.{name}")
    bench = make_bench(config.replace("controls.qc", f"controls.{name}"), top=f"laboratory = {name}")
    rows = [
        row(n + 10, *one, analyte=HOSTILE)
        for n, one in enumerate([("QC", 100), (f"={HOSTILE}", 5), ("QC", 70)])
    ]
    bench.feed(*standards(0, analyte=HOSTILE), *rows, name="<blink>&.csv")
    incidents.note(bench.lab, 1, HOSTILE, who=f"={HOSTILE}")
    study = calibration_study([1, 2, 3], [1.1, 2, 2.9], "none", HOSTILE, HOSTILE)
    studies.save(bench.lab, HOSTILE, study.to_json(), who=HOSTILE)
    for day in (2, 12):
        schedule.write(bench.lab, date(2026, 3, day))
    visitor = Visitor(bench)
    found = visitor.crawl(each=5)
    pages = {rule.endpoint for rule in visitor.app.url_map.iter_rules() if "GET" in rule.methods}
    assert {one for one in pages - found.keys() if not one.startswith(("api.", "service."))} == {
        "actions.resume",
        "messages.waiting",
        "records.audit_file",
        "reports.calibration_sheet",
        "reports.study_sheet",
    }
    assert not any("blink" in page.tags for kind in found.values() for page in kind.values())
    for endpoint in ("overview.instrument", "overview.analyte", "incidents.incident", "results.reading"):
        assert all(HOSTILE in page.text for page in found[endpoint].values())
    assert "Suspect" in visitor.get("/samples", name=f"={HOSTILE}").text
    visitor.send(
        visitor.get("/record/lot", instrument=HOSTILE),
        "Start the new lot or target",
        lot="2",
        who="a",
        reason="b",
    )

    sheets = [
        link for day in ("02", "12") for link in visitor.get(f"/reports/2026-03-{day}", version=1).links
    ]
    assert {
        link.split("/")[0] for link in sheets if link.endswith(".html") and visitor.get(f"/reports/{link}")
    } == {
        "calibrations",
        "studies",
    }
    for address, column in (
        ("/incidents/1/suspects.csv", "sample"),
        ("/reruns.csv", "sample"),
        ("/audit.csv", "who"),
    ):
        table = csv.DictReader(io.StringIO(visitor.client.get(address).data.decode("utf-8-sig")))
        assert f"'={HOSTILE}" in [one[column] for one in table]


def test_an_empty_laboratory_has_every_list(visitor):
    assert len(visitor.crawl()) > 12
    assert "ic No readings" in visitor.get("/").text and "under control" not in visitor.get("/").text


@pytest.mark.parametrize(
    ("address", "status"),
    [
        *((f"/{kind}/{n}", 404) for kind in NUMBERED for n in (10**17, 10**30)),
        ("/instrument?name=other", 404),
        ("/record/note", 404),
        ("/reports/2026-03-02?version=99999999999", 404),
        ("/reports/2026-02-30", 400),
        ("/reports/2030-01-01", 400),
        ("/reports/review?month=soon", 400),
        ("/analytes/1?to=9999-12-31", 400),
        ("/analytes/1?from=2026-04-01&to=1900-01-01&days=x&endpoint=y", 200),
        ("/instrument?name=ic&skip=99", 200),
        ("/files?before=-1", 400),
        ("/files?instrument=other", 400),
        ("/files/1?line=999999", 200),
        ("/samples?name=a%00b", 400),
        ("/audit?since=then", 400),
        ("/runs?until=then", 400),
        ("/runs/1?verdict=good", 400),
        ("/runs/1?analyte=99&skip=999", 200),
        ("/reruns?before=99", 200),
    ],
)
def test_a_wrong_address_gets_a_page_that_says_so(failing, address, status):
    assert failing.get(address, status).response.mimetype == "text/html"


def test_the_overview_is_worst_first_and_never_green_over_a_notice(make_bench):
    names = ["ok 10", "ok 9", "lost", "new", "bad"]
    sections = "".join(f'[instruments."{name}"]\nfolder = "{name}"\n' for name in names)
    bench = make_bench(sections + SIMPLE[SIMPLE.index("[controls") :])
    for name, value in [("ok 10", 100), ("ok 9", 100), ("lost", 100), ("bad", 50)]:
        bench.feed(row(0, "QC", value), instrument=name)
    shutil.rmtree(bench.root / "lost")
    bench.run()
    with bench.lab.database.write() as tx:
        notices.raise_condition(tx, None, "node", "pc2", "The node pc2 has been silent.", bench.now)
    visitor = Visitor(bench)
    visitor.monitor.found = ["the watcher of bad has died"]
    text = visitor.get("/").text
    order = [
        "has died",
        "pc2",
        "bad Check",
        "new No readings",
        "lost Notice",
        "cannot be read",
        "ok 9 OK",
        "ok 10 OK",
    ]
    assert sorted(order, key=text.index) == order
    assert "1 instrument needs action" in text


def test_the_instruments_of_a_stopped_node_are_marked(make_bench):
    here = make_bench(top='node = "pc1"')
    if here.lab.database.path:
        pytest.skip("only PostgreSQL has several nodes")
    there = make_bench(SIMPLE.replace(".ic]", ".gc]"), top='node = "pc2"', database=here.url)
    nodes.started(there.lab, stays=True)
    assert "No running qcd" not in Visitor(here).get("/").text
    nodes.stopped(there.lab)
    assert Visitor(here).get("/").text.count("No running qcd") == 1


def test_the_incident_says_who_was_told_and_who_was_not(failing):
    server = MailServer()
    server.refuse = {"gone@lab.example": "550 no such user", "full@lab.example": "452 mailbox full"}
    failing.bench.configure(
        SIMPLE + server.section(to='"qa@lab.example", "gone@lab.example", "full@lab.example"')
    )
    assert "Nobody has been told yet" in failing.get("/incidents/1").text
    composing.queue_alerts(failing.bench.lab, "ic")
    with server:
        delivery.deliver(failing.bench.lab, "mail")
    text = failing.get("/incidents/1").text
    for said in ("08:00 Sent to qa@", "Not delivered to gone@", "no such user", "Not delivered yet to full@"):
        assert said in text
    assert "Stop measuring samples" in text and "too low" in text


def test_a_point_leads_to_its_line_in_the_kept_copy(failing):
    original = (failing.bench.root / "inbox/ic/run.csv").read_bytes()
    (failing.bench.root / "inbox/ic/run.csv").unlink()
    chart = failing.get("/analytes/1")
    page = failing.get(max(link for link in chart.links if link.startswith("/readings/")))
    assert "Line 8 of run.csv" in page.text and f"8 {row(60, 'QC', 79).strip()}" in page.text
    assert failing.client.get("/files/1/download").data == original


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252", "xlsx"])
def test_source_lines_are_numbered_as_the_reader_numbers_them(visitor, encoding):
    lines = [HEADER, "\n", row(0, "Brühl", 5)]
    if encoding == "xlsx":
        book, out = openpyxl.Workbook(), io.BytesIO()
        for line in lines:
            book.active.append(line.strip().split(","))
        book.save(out)
    visitor.bench.write("run", out.getvalue() if encoding == "xlsx" else "".join(lines).encode(encoding))
    visitor.bench.run()
    marked = visitor.get("/readings/1").response.text.partition('class="marked"')[2].partition("</tr>")[0]
    assert ">3<" in marked and "Brühl" in marked


def test_the_period_chooses_what_is_charted(visitor):
    visitor.bench.feed(row(0, "QC", 100), row(3 * 1440, "QC", 101))

    def points(**period):
        return len(
            {link for link in visitor.get("/analytes/1", **period).links if link.startswith("/readings/")}
        )

    visitor.bench.now += timedelta(days=400)
    assert (points(), points(days=1), points(to="2026-03-02"), points(to="2026-03-01")) == (2, 1, 1, 0)


def test_paging_leaves_out_no_entry_of_equal_time(failing):
    for n in range(130):
        incidents.note(failing.bench.lab, 1, f"entry {n:03}", who="analyst")
    first = failing.get("/audit", instrument="ic")
    second = failing.get(next(link for link in first.links if "before=" in link))
    assert all((first.text + second.text).count(f"entry {n:03}") == 1 for n in range(130))
