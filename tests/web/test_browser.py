"""In Chromium, against the real service and a real mail server."""

import re
from datetime import datetime, timedelta

import pytest
from playwright.sync_api import expect

from qcd.web.server import WebServer
from tests.support.bench import BERLIN, HEADER, SIMPLE, row, standards
from tests.support.browser import PHONE, chromium, open_page, overflows
from tests.support.pages import PASSWORD, Monitor, Visitor
from tests.support.service import ANY_PORT, Running
from tests.support.smtp import MailServer, free_port, text_of

SLOW = 30_000


@pytest.fixture(scope="module")
def browser():
    with chromium() as own:
        yield own


def test_from_a_failing_file_to_the_audit_trail(make_bench, browser):
    start = datetime.now(BERLIN) - timedelta(hours=1)

    def arrives(name, minute, *rows):
        lines = [
            f"{(start + timedelta(minutes=minute + n)).isoformat()},{one},mg/l\n"
            for n, one in enumerate(rows)
        ]
        (bench.root / "inbox/ic" / name).write_text(HEADER + "".join(lines), encoding="utf-8")

    with MailServer() as mail, open_page(browser=browser) as wall, open_page(None, PHONE, browser) as phone:
        bench = make_bench(f'{SIMPLE}{mail.section()}[web]\nlisten = "127.0.0.1:{free_port()}"\n', now=start)
        Visitor(bench).add_user("analyst")
        arrives("1.csv", 0, "QC,sample,x,,100,")

        def log_in(page):
            page.get_by_label("Name").fill("analyst")
            page.get_by_label("Password").fill(PASSWORD)
            page.get_by_role("button", name="Log in").click()

        def overview_says(text):
            expect(wall.get_by_role("heading", level=1)).to_have_text(text, timeout=SLOW)

        with Running(bench.path) as service:
            wall.goto(service.url)
            log_in(wall)
            overview_says("All instruments are under control")

            arrives("2.csv", 5, "W-17,sample,x,,12,", "QC,sample,x,,80,", "QC,sample,x,,81,")
            overview_says("1 instrument needs action")
            expect(wall.locator(".tile .verdict")).to_have_text("Recalibrate")

            phone.goto(re.search(r"http://\S+/incidents/\d+", text_of(mail.wait()))[0])
            log_in(phone)
            expect(phone.get_by_role("link", name="W-17")).to_be_visible()
            phone.get_by_label("Comment").fill("Fresh standards")
            phone.get_by_role("button", name="Acknowledge").click()
            expect(phone.get_by_role("status")).to_contain_text("Acknowledged")
            expect(phone.get_by_text("Sent to qa@lab.example")).to_be_visible()
            phone.get_by_label("What was found and done").fill("The stock had expired")
            phone.get_by_role("button", name="Add the note").click()
            expect(phone.get_by_role("status")).to_contain_text("Noted")

            arrives("3.csv", 20, *(f"STD,standard,x,{x},,{x}" for x in (10, 50, 200)), "QC,sample,x,,99,")
            overview_says("All instruments are under control")
            assert "W-17" in text_of(mail.wait(2)) and len(mail.inbox) == 2
            phone.reload()
            expect(phone.locator(".heading .badge")).to_have_text("Resolved")
            expect(phone.locator(".history b").first).to_have_text("Opened")

            phone.get_by_role("link", name="Audit trail").click()
            expect(phone.locator("tbody th")).to_have_text(
                ["Note", "Acknowledged", "User added", "Configuration"]
            )
            expect(phone.locator("tbody tr").first).to_contain_text(
                re.compile("analyst.*stock had expired", re.S)
            )
            expect(wall.get_by_text("out of date")).to_be_hidden()

        expect(wall.get_by_text("qcd does not answer")).to_be_visible(timeout=SLOW)
        expect(wall).to_have_title("Out of date · qcd")


def test_no_page_overflows_a_phone_or_breaks_the_policy(make_bench, browser):
    name = "Trihalomethanes_by_purge_and_trap_on_the_second_channel"
    bench = make_bench(SIMPLE.replace(".ic]", f".{name}]").replace("analytes.x", 'analytes."*"') + ANY_PORT)
    for analyte in (name, "<img src=x onerror=alert(1)>"):
        measured = enumerate([("QC", 100), (name, 5), ("QC", 80), ("QC", 80)], 10)
        rows = [row(n, *one, analyte=analyte) for n, one in measured]
        bench.feed(*standards(0, analyte=analyte), *rows, name=f"{name}{len(analyte)}.csv")
    pages = [next(iter(kind.items())) for kind in Visitor(bench).crawl(each=1).values()]
    addresses = [address for address, page in pages if page.text]
    assert len(addresses) > 18
    server = WebServer(bench.lab, Monitor())
    try:
        with open_page(None, PHONE, browser) as page:
            for address in (*addresses, f"/samples?name={name}", "/reports/2026-03-02"):
                page.goto(server.url + address)
                assert not overflows(page) and not page.locator("img").count(), address
    finally:
        server.stop()
