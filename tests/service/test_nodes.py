"""Several services on one PostgreSQL database."""

import json
import time
from datetime import datetime, timedelta

from qcd.accounts import tokens, users
from qcd.service import nodes
from qcd.store import instruments
from tests.support.bench import BERLIN, SIMPLE
from tests.support.command import qcd, qcd_json
from tests.support.mailbox import new_mails
from tests.support.proxy import Proxy
from tests.support.site import QUICK, gate, postgres, series
from tests.support.smtp import text_of, wait_for


def test_when_one_of_two_nodes_is_killed_the_other_takes_over(make_site, mail_server, tmp_path):
    sections = QUICK + mail_server.section() + '[reports]\nat = "00:00"\nto = ["head@lab.example"]\n'
    sections += '[monitoring]\nnode_silent_after = "6s"\n'
    shared = {"database": postgres(), "inbox": tmp_path / "share"}
    one = make_site(sections, 'node = "one"', ("ic", "toc"), **shared)
    two = make_site(sections, 'node = "two"', ("ic", "icp"), **shared)
    yesterday = datetime.now(BERLIN).replace(hour=12) - timedelta(days=1)
    one.write("late.csv", [f"{yesterday:%Y-%m-%d} 09:00,QC,control,x,,100,,mg/l\n"], "toc")
    taking, sending = tmp_path / "taking", tmp_path / "sending"
    taking.touch()
    planted = gate(taking, "qcd.watch.fetching:ingest", "a[1] == 'toc'")
    planted += gate(sending, "qcd.alerts.channels.smtp:send")

    def mails(about):
        return [
            mail
            for mail in mail_server.inbox
            if about in " ".join(f"{mail['Subject']} {text_of(mail)}".split())
            and mail.recipients == ["qa@lab.example"]
        ]

    with one.start(before=planted) as first, two.start() as second:
        with one.lab.database.write() as tx:
            instruments.save_node(tx, "one", first_started_at=yesterday)
        assert "already running as node 'one'" in qcd("run", "--config", one.path, expect=1).stderr
        one.write("0.csv", series(0, 150), "ic")
        one.write("1.csv", series(1, 150), "icp")
        wait_for(lambda: mails("S0-0") and mails("S1-0"))
        assert ("ic: 0.csv" in first.log, "ic: 0.csv" in second.log) == (True, False)

        assert one.query("SELECT day FROM reports") == []
        taking.unlink()
        report = wait_for(lambda: list(two.root.glob(f"reports/**/*{yesterday:%Y-%m-%d}.html")), 60)[0]
        assert "late.csv" in report.read_text(encoding="utf-8")
        one.wait_told()
        for site, service in ((one, first), (two, second)):
            assert [row["instrument"] for row in qcd_json("status", "--json", "--config", site.path)] == [
                "ic",
                "icp",
                "toc",
            ]
            assert all(f"name={name}" in service.get("/")[1] for name in ("icp", "toc"))

        sending.touch()
        one.write("2.csv", series(2, 150, "y"), "ic")
        wait_for(lambda: sending.with_suffix(".met").exists() or mails("S2-0"))
        first.kill()
        one.write("3.csv", series(3, 150, "z"), "ic")
        wait_for(lambda: mails("S3-0") and mails("The node one has been silent"), 60)
        assert "Nothing from toc is being judged" in two.notices("node")[0]
        one.wait_told()
        qcd("forget-node", "one", "--reason", "scrapped", "--config", two.path)
        assert two.notices("node") == []

    assert two.stored() == 13
    assert [len(mails(f"S{number}-0")) for number in range(4)] == [1] * 4
    assert len(mail_server.inbox) == len({mail["Message-ID"] for mail in mail_server.inbox})
    assert sum(f"QC report {yesterday:%Y-%m-%d}" in subject for subject in mail_server.subjects()) == 1


def test_an_outage_of_the_database_is_no_silence_and_healthz_tells_a_token_why(make_site):
    url, sections = postgres(), QUICK + '[monitoring]\nnode_silent_after = "8s"\n'
    with Proxy(url) as early, Proxy(url) as late:
        one = make_site(sections, 'node = "one"', ("ic",), database=early.url)
        two = make_site(sections, 'node = "two"', ("icp",), database=late.url)
        users.add(one.lab, "Ana", "analyst", "a long password", who="admin")
        token = tokens.add(one.lab, "monitor", who="admin")
        with one.start() as first, two.start():
            early.cut = late.cut = True
            time.sleep(9)
            problems = [
                json.loads(first.get("/healthz", given)[1]).get("problems") for given in (token, "x", None)
            ]
            assert ("database" in problems[0][0], problems[1:]) == (True, [None, None])
            seen = "SELECT seen_at FROM nodes WHERE name = '{}'".format
            early.cut = False
            for site, name in ((one, "one"), (one, "one"), (two, "two")):
                late.cut = site is one
                before = one.query(seen(name))
                wait_for(lambda name=name, before=before: one.query(seen(name)) != before)
            assert one.query("SELECT message FROM notices WHERE kind = 'node'") == []


def test_a_broken_configuration_is_told_by_its_own_node(make_bench):
    url = postgres()
    one, two = (
        make_bench(f'{SIMPLE}[web]\nurl = "http://{name}.lab.example"', f'node = "{name}"', database=url)
        for name in ("one", "two")
    )
    nodes.report_fault(two.lab, "file", "the changed configuration is not used.")
    assert new_mails(one) == []
    (mail,) = new_mails(two)
    assert "On two, the changed configuration" in mail["Subject"]
    assert "http://two.lab.example/" in text_of(mail)
