"""What a mail holds, and how it gets through a real server."""

import random
import re
from datetime import timedelta
from email import message_from_bytes, policy

import pytest
import trustme

from qcd.alerts import delivery
from qcd.alerts.mail import Attachment, build
from qcd.service import nodes, reporting
from tests.support.bench import SIMPLE, row
from tests.support.browser import PHONE, open_page, overflows
from tests.support.command import qcd
from tests.support.mailbox import new_mails, send
from tests.support.smtp import MailServer, text_of

FAILING = row(0, "QC", 100), row(1, "W-1", 1), row(2, "W-2", 1), row(3, "QC", 125), row(4, "QC", 130)


@pytest.fixture(scope="module")
def authority():
    return trustme.CA()


def test_subject_and_first_lines_say_what_failed_what_to_do_and_what_to_rerun(bench):
    (mail,) = new_mails(bench.feed(*FAILING))
    first_lines = "\n".join(text_of(mail).splitlines()[:6])
    for text in (mail["Subject"], first_lines, text_of(mail, "html")):
        assert all(part in text for part in ("ic", "Recalibrate", "130 mg/l", "W-1 and W-2"))
    assert "30 % above" in first_lines
    (chart,) = (part for part in mail.walk() if part.get_content_type() == "image/png")
    assert chart.get_content().startswith(b"\x89PNG")
    assert f'src="cid:{chart["Content-ID"].strip("<>")}"' in text_of(mail, "html")
    assert f"http://127.0.0.1:8466/incidents/{bench.export('incidents')[0]['id']}" in text_of(mail)


def test_a_sample_s_name_stays_text_and_the_mail_fits_a_phone(bench, tmp_path):
    name = '"<img src=x onerror=document.title=1>\r\nBcc: x@lab.example =?utf-8?q?=0D=0A?= ' + "w" * 80 + '"'
    (mail,) = new_mails(bench.feed(row(0, name, 1), row(1, "QC", 150)))
    assert mail["Bcc"] is None
    assert not re.search(r"[\r\n]", mail["Subject"])
    (tmp_path / "mail.html").write_text(text_of(mail, "html"), encoding="utf-8")
    with open_page(tmp_path / "mail.html", width=PHONE) as page:
        assert "<img src=x onerror" in page.inner_text("body")
        assert (page.locator("img").count(), bool(overflows(page))) == (1, False)


def test_an_alert_goes_out_without_its_chart_if_that_fails(bench, monkeypatch):
    monkeypatch.setattr("qcd.plots.png", None)
    (mail,) = new_mails(bench.feed(*FAILING))
    assert "cid:" not in text_of(mail, "html")


@pytest.mark.parametrize("security", ["starttls", "tls"])
def test_verified_tls(make_bench, authority, tmp_path, security):
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    with MailServer(authority.issue_cert("127.0.0.1"), implicit_tls=security == "tls") as server:
        bench = make_bench(SIMPLE + server.section(security=security))
        send(bench.feed(*FAILING))
        assert "certificate that cannot be trusted" in bench.export("notices")[0]["message"]
        assert server.inbox == []
        bench.configure(SIMPLE + server.section(f"ca_file = '{tmp_path / 'ca.pem'}'", security))
        send(bench)
        assert (len(server.inbox), bench.notices()) == (1, [])


def test_a_trusted_certificate_for_another_host_and_a_server_without_tls_get_nothing(
    make_bench, authority, tmp_path
):
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    for server in (MailServer(authority.issue_cert("other.example")), MailServer()):
        with server:
            bench = make_bench(SIMPLE + server.section(f"ca_file = '{tmp_path / 'ca.pem'}'", "starttls"))
            send(bench.feed(*FAILING))
            assert (server.inbox, bench.notices()) == ([], ["undelivered"])


@pytest.mark.filterwarnings("ignore:Session.login_data")
def test_test_mail_logs_in_with_the_password_from_the_environment(make_bench, authority, tmp_path):
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    with MailServer(authority.issue_cert("127.0.0.1"), login=("qcd", "s3cret")) as server:
        bench = make_bench(
            SIMPLE + server.section(f"ca_file = '{tmp_path / 'ca.pem'}'\nusername = 'qcd'", "starttls")
        )
        assert "QCD_SMTP_PASSWORD is not set" in qcd("test-mail", cwd=bench.root, expect=1).stderr
        assert (
            "refused the login"
            in qcd("test-mail", cwd=bench.root, expect=1, env={"QCD_SMTP_PASSWORD": "x"}).stderr
        )
        assert (
            "Sent to qa@lab.example"
            in qcd("test-mail", cwd=bench.root, env={"QCD_SMTP_PASSWORD": "s3cret"}).stdout
        )
        assert len(server.inbox) == 1


def test_days_of_outage_lose_nothing_and_keep_the_order(make_bench):
    server = MailServer()
    bench = make_bench(SIMPLE + server.section() + '[alerts]\nremind_every = "off"').run()
    send(bench.feed(row(0, "QC", 150)))
    assert delivery.due(bench.lab) == []
    send(bench.feed(row(1, "QC", 100)))
    for _ in range(30):
        bench.now += timedelta(hours=12)
        assert delivery.due(bench.lab) == ["mail"]
        send(bench)
    assert bench.notices() == ["undelivered"]
    with server:
        qcd("run", "--once", cwd=bench.root)
    assert [subject.split(" – ")[0] for subject in server.subjects()] == [
        "[qcd] ic: Stop and check",
        "[qcd] ic: Resolved",
    ]
    assert bench.notices() == []


def test_one_refused_recipient_costs_the_others_nothing(make_bench, mail_server):
    mail_server.refuse = {"gone@lab.example": "550 no such user", "full@lab.example": "452 try later"}
    bench = make_bench(
        SIMPLE + mail_server.section(to='"qa@lab.example", "gone@lab.example", "full@lab.example"')
    )
    send(bench.feed(*FAILING))
    del mail_server.refuse["full@lab.example"]
    for _ in range(4):
        send(bench)
    first, second, notice = mail_server.inbox
    assert (first.recipients, second.recipients) == (["qa@lab.example"], ["full@lab.example"])
    assert first["Message-ID"] == second["Message-ID"]
    assert "gone@lab.example was refused (550 no such user)" in text_of(notice)
    assert delivery.due(bench.lab, waiting_too=True) == []


def test_a_server_that_refuses_everyone_gets_the_mail_once_it_relents(make_bench, mail_server):
    mail_server.refuse = {"qa@lab.example": "550 relaying denied"}
    bench = make_bench(SIMPLE + mail_server.section())
    send(bench.feed(*FAILING))
    mail_server.refuse = {}
    send(bench)
    assert (len(mail_server.inbox), bench.notices()) == (1, [])


def test_the_daily_report_is_mailed_once(make_bench):
    bench = make_bench(SIMPLE + '[reports]\nto = ["qm@lab.example"]')
    nodes.started(bench.lab, stays=False)
    day = bench.now.date()
    bench.now += timedelta(days=1)
    for _ in range(2):
        reporting.write_due(bench.lab)
    (mail,) = new_mails(bench)
    (attachment,) = mail.iter_attachments()
    assert (mail["To"], attachment.get_filename()) == ("qm@lab.example", f"qc-report-{day}.html")


def test_an_attachment_arrives_as_it_was_written(bench):
    rng = random.Random(1)
    pieces = ["µg/l", "=", "=3D", " ", "\t", ".", "From ", "--", "x" * 70, "\r\n", "\n", "\r", "水"]
    for _ in range(50):
        text = "\ufeff" + "".join(rng.choices(pieces, k=200)) + "end\r\n"
        attachment = Attachment("a.csv", "csv", text)
        data = build(bench.lab.settings, bench.now, "plain", "s", [], {"text": "t"}, None, attachment).data
        assert data.isascii()
        assert all(len(line) < 100 and b"\n" not in line for line in data.split(b"\r\n"))
        (part,) = message_from_bytes(data, policy=policy.default).iter_attachments()
        assert part.get_content() == re.sub(r"\r\n|\r|\n", "\r\n", text)
