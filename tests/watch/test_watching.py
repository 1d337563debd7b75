"""Files as instruments and people really bring them, against the running service."""

import time
from datetime import datetime, timedelta

from qcd.store import instruments
from tests.support.bench import BERLIN, HEADER, row
from tests.support.command import qcd, qcd_json
from tests.support.site import QUICK, gate, series, slow_backlog
from tests.support.smtp import text_of, wait_for

ONLY_EVENTS = '\n[watch]\nsettle = "0.1s"\nscan_every = "1h"\nlast_line_wait = "10min"\n'
NO_EVENTS = "import qcd.watch.events as e; e.Events.on_any_event = lambda *_: None"


def test_files_written_slowly_moved_in_appended_to_and_dropped_while_off(make_site, tmp_path):
    site = make_site(ONLY_EVENTS)
    folder = site.inbox / "ic"
    site.write("before.csv", series(0))
    with site.start():
        site.wait_stored(3)

        with (folder / "slow.csv").open("wb", buffering=0) as file:
            text = (HEADER + "".join(series(1))).encode()
            for start in range(0, len(text), 23):
                file.write(text[start : start + 23])
                time.sleep(0.15)
        site.wait_stored(6)

        site.write("moved.csv.tmp", series(2)).rename(folder / "moved.csv")
        site.write("in/depth.csv", series(3), "elsewhere").parents[1].rename(folder / "week")
        site.wait_stored(12)
        site.write("week/in/later.csv", series(4))
        site.wait_stored(15)

        last = row(51, "QC", 105)
        cut = last.index("105") + 2
        day = site.write("day.csv", [row(50, "S5", 5), last[:cut]])
        site.wait_stored(16)
        with day.open("a", encoding="utf-8") as file:
            file.write(last[cut:])
        site.wait_stored(17)
    site.write("while off.csv", series(6))
    with site.start():
        site.wait_stored(20)
    assert [one["value"] for one in site.export("findings", rule="control")] == [100] * 10 + [105, 100, 100]
    assert list(site.root.glob("outbox/*.eml")) == []


def test_with_default_settings_a_failure_is_mailed_and_commands_work_meanwhile(make_site, mail_server):
    site = make_site(mail_server.section())
    with site.start() as service:
        site.write("run.csv", series(0, 150))
        alert = mail_server.wait()
        assert alert.recipients == ["qa@lab.example"]
        assert "150" in alert["Subject"]
        assert "S0-0" in text_of(alert)

        assert "already running" in qcd("run", "--config", site.path, expect=1).stderr
        qcd("exclude", site.export("readings")[-1]["id"], "--reason", "wrong vial", "--config", site.path)
        assert [one["state"] for one in qcd_json("status", "--json", "--config", site.path)] == ["ok"]
        assert "150" not in mail_server.wait(2)["Subject"]
        assert service.healthy()


def test_a_backlog_that_is_copied_slowly_makes_one_mail(make_site, mail_server):
    """Once with events, and once as on a share, where only scans find it."""
    sites = [
        make_site(mail_server.section(to=f'"{to}@lab.example"') + watch)
        for to, watch in (
            ("disk", '[watch]\nsettle = "2s"'),
            ("share", '[watch]\nsettle = "2s"\nscan_every = "3s"'),
        )
    ]
    with sites[0].start(), sites[1].start(before=NO_EVENTS):
        for site in sites:
            site.wait_watching()
        for number in range(24):
            for site in sites:
                site.write(f"{number}.csv", series(number, 150 if number % 4 == 3 else 100))
            time.sleep(0.3)
        for site in sites:
            site.wait_stored(72)
            site.wait_told()
    assert sorted(mail.recipients for mail in mail_server.inbox) == [
        ["disk@lab.example"],
        ["share@lab.example"],
    ]


def test_a_fresh_failure_does_not_wait_for_a_backlog(make_site, mail_server, tmp_path):
    site, slow = make_site(QUICK + mail_server.section(), instruments=("ic", "icp")), tmp_path / "slow"
    slow.touch()
    # History has a failure that is put right only in its last file.
    for number in range(149):
        site.write(f"old{number}.csv", [row(number, "QC", 150, analyte="y")], old=True)
    site.write(
        "old149.csv",
        [row(150 + x, f"STD {x}", response=x, nominal=x, analyte="y") for x in (1, 2, 3)]
        + [row(160, "QC", 100, analyte="y")],
        old=True,
    )
    with site.start(before=slow_backlog(slow, "old")):
        wait_for(lambda: site.export("incidents"))
        site.write("passing.csv", series(20))
        wait_for(lambda: site.export("readings", sample="S20-0"))
        site.write("other.csv", series(21, 170), "icp")
        assert "icp" in mail_server.wait()["Subject"]
        site.write("failing.csv", series(22, 180))
        assert "S22-0" in text_of(mail_server.wait(2))
        assert not site.export("calibrations")
        slow.unlink()
        site.wait_stored(149 + 4 + 9)
        site.wait_told()
    assert site.query("SELECT count(*) FROM incidents WHERE resolved IS NULL") == [(2,)]


def test_a_stream_of_files_does_not_hold_back_a_failure_of_this_hour(make_site, mail_server):
    site = make_site(mail_server.section())
    with site.start(before="import qcd.watch.alert_timing as t; t._LONGEST_HOLD = 1e9"):
        site.wait_watching()
        site.write("now.csv", [f"{datetime.now(BERLIN).isoformat()},QC,control,x,,150,,mg/l\n"])
        for number in range(300):
            site.write(f"{number}.csv", [row(number, f"S{number}", 5, analyte="y")])
            time.sleep(0.2)
            if mail_server.inbox:
                break
        assert "150" in "".join(mail_server.subjects())


def test_one_file_that_is_being_written_holds_back_no_other_s_failure(make_site, mail_server):
    site = make_site(mail_server.section())
    never = (
        "import qcd.watch.alert_timing as t, qcd.watch.settling as s; t._LONGEST_HOLD = s._LONGEST_WAIT = 1e9"
    )
    with site.start(before=never):
        site.wait_watching()
        site.write("failing.csv", series(0, 150))
        with site.write("slow.csv", []).open("ab", buffering=0) as file:
            wait_for(lambda: file.write(b"\n") and mail_server.inbox)
    assert "S0-0" in text_of(mail_server.inbox[0])


def test_missed_reports_wait_for_the_backlog_and_are_written_once(make_site, mail_server, tmp_path):
    sections = QUICK + mail_server.section() + '[reports]\nat = "00:00"\nto = ["head@lab.example"]'
    site, slow = make_site(sections), tmp_path / "slow"
    qcd("run", "--once", "--config", site.path)
    days = [datetime.now(BERLIN).replace(hour=12) - timedelta(days=back) for back in (2, 1)]
    with site.lab.database.write() as tx:
        instruments.save_node(tx, site.lab.settings.node, first_started_at=days[0])
    for number in range(6):
        site.write(
            f"old{number}.csv",
            [f"{days[number // 3]:%Y-%m-%d} 09:0{number},QC,control,x,,100,,mg/l\n"],
            old=True,
        )
    slow.touch()
    with site.start(before=slow_backlog(slow, "old")):
        mail_server.wait(2)
        site.wait_told()
    for number, day in ((2, days[0]), (5, days[1])):
        (report,) = site.root.glob(f"reports/**/*{day:%Y-%m-%d}.html")
        assert f"old{number}.csv" in report.read_text(encoding="utf-8")
    looked = tmp_path / "looked"
    looked.touch()
    with site.start(before=gate(looked, "qcd.reports.review_page:due_month", then="break")):
        wait_for(looked.with_suffix(".met").exists)
    written = site.query("SELECT day FROM reports")
    assert len(written) == len(set(written)) == len(site.query("SELECT 1 FROM messages"))
