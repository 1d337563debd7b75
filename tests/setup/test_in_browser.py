"""A table with titles that qcd has never heard of, from `qcd setup` to a first alert, with no file edited by hand."""

import subprocess
import sys
from datetime import UTC, datetime, timedelta

from qcd.config import load
from tests.support.browser import PHONE, open_page, overflows
from tests.support.command import qcd
from tests.support.smtp import text_of


def export(folder, hours_ago, closing):
    """A run between two results of the control "Lemon", which holds 50 mg/l."""
    start = datetime.now(UTC) - timedelta(hours=hours_ago)
    rows = [
        ("Lemon", 50.2),
        (f"Weir {hours_ago}", 31.5 + hours_ago),
        (f"Pond {hours_ago}", 12.25),
        ("Lemon", closing),
    ]
    lines = ["Photometer 7;Bench 2", "Flask;Clocked;Shelf;Glow"] + [
        f"{name};{start + timedelta(minutes=5 * n):%Y-%m-%d %H:%M};{7 - n};{value:.2f}".replace(".", ",")
        for n, (name, value) in enumerate(rows)
    ]
    (folder / f"run-{hours_ago}.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")


def point_at_the_columns(page):
    page.get_by_text("does not know this layout").wait_for()
    page.get_by_label("The titles are in line 2").check()
    for column, role in ((1, "Name"), (2, "Time"), (4, "Result")):
        page.get_by_label(f"Column {column}").select_option(label=role)
    page.locator("input[name=analyte]").fill("COD")
    page.locator("input[name=unit]").fill("mg/l")
    page.get_by_label("What you call this instrument").fill("Photometer")
    page.get_by_label("Time zone").select_option("UTC")
    page.get_by_role("button", name="Read it this way").click()
    page.get_by_text("the sample Pond 24 gave 12.25 mg/l for COD").wait_for()


def test_from_an_unknown_table_to_a_first_alert(tmp_path, mail_server):
    folder = tmp_path / "exports"
    folder.mkdir()
    for hours_ago, closing in ((72, 49.1), (48, 53.0), (24, 50.6)):
        export(folder, hours_ago, closing)
    command = [sys.executable, "-m", "qcd", "setup", "exports", "--no-browser"]
    process = subprocess.Popen(
        command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )
    try:
        address = process.stdout.readline().strip()
        assert address.startswith("http://127.0.0.1:")
        with open_page(address, PHONE) as page:
            point_at_the_columns(page)
            assert not overflows(page)
            page.get_by_role("button", name="on to the controls").click()

            page.get_by_role("group", name="Lemon, COD").get_by_label("Target").fill("50")
            assert not overflows(page)
            page.get_by_role("button", name="Try it on my files").click()

            page.get_by_text("6 sample results, 0 incidents").wait_for()
            page.locator("svg.plot").wait_for()
            for limits, outcome in (("± 4 %", "1 failed of 6"), ("± 8 %", "Every result passed")):
                page.get_by_label("Limits").fill(limits)
                page.keyboard.press("Tab")
                page.get_by_text(outcome).wait_for()
            assert not overflows(page)
            page.get_by_role("button", name="on to mail").click()

            page.get_by_label("Send alerts to").fill("qa@lab.example")
            page.get_by_label("Sender's address").fill("qcd@lab.example")
            page.get_by_label("Mail server").fill("127.0.0.1")
            page.get_by_label("Encryption").select_option("none")
            page.get_by_label("Port").first.fill(str(mail_server.port))
            page.get_by_role("button", name="Send a test mail").click()
            page.get_by_text("Sent to qa@lab.example.").wait_for()
            assert mail_server.subjects() == ["[qcd] Test: alerts will reach you"]
            assert not (tmp_path / "qcd.toml").exists()
            page.get_by_role("button", name="Save").click()

            page.get_by_text("qcd run", exact=True).wait_for()
            page.get_by_role("button", name="Close set-up").click()
            page.get_by_text("Set-up is closed").wait_for()
        assert "Start the service with: qcd run" in process.communicate(timeout=30)[1]
        assert process.returncode == 0
    finally:
        process.kill()
        process.communicate()

    assert load(tmp_path / "qcd.toml").instruments["photometer"].title == "Photometer"
    # Within the proposed 10 %, and outside the 8 % that were typed.
    export(folder, 3, 45.5)
    qcd("run", "--once", cwd=tmp_path)
    alert = mail_server.wait(2)
    assert "Photometer" in alert["Subject"]
    assert all(words in text_of(alert) for words in ("Lemon", "45.5", "Weir 3", "Pond 3"))
