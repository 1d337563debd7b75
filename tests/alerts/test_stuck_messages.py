"""No message holds up another, and no all-clear overtakes its alert."""

import hmac
import json
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest

from qcd.alerts import delivery, mail
from qcd.alerts.channels import shortening, smtp
from qcd.service import monitoring
from qcd.store import outbox
from tests.support.bench import row
from tests.support.command import qcd, qcd_json
from tests.support.http import webhook
from tests.support.mailbox import send
from tests.support.pages import Visitor
from tests.support.smtp import MailServer, text_of

LAB = """
[instruments.ic]
folder = "inbox/ic"

[controls.qc]
names = ["QC"]
analytes."*" = { target = 100.0, tolerance = "10%" }

[alerts]
remind_every = "off"
"""
LINK = "http://127.0.0.1:8466/reports/2026-03-01"


@pytest.fixture(autouse=True)
def signing_secret(monkeypatch):
    monkeypatch.setenv("HOOK", "s3cret")


def control(bench, minute, found, analyte="x"):
    send(bench.feed(row(minute, "QC", found, analyte=analyte)))


def queue_report(bench, size):
    attachment = mail.Attachment("report.html", "html", "<p>0123456789</p>\n" * (size // 18))
    data = {"text": f"Größe: a bad day.\n{LINK}"}
    built = mail.build(
        bench.lab.settings, bench.now, "plain", "QC report", ["qa@lab.example"], data, attachment=attachment
    )
    values = {"uid": built.uid, "channel": "mail", "kind": "report", "subject": built.subject}
    with bench.lab.database.write() as tx:
        outbox.add(tx, {**values, "payload": built.data, "waiting": built.to, "created_at": bench.now}, {})
    return built


def waiting(bench):
    with bench.lab.database.read() as tx:
        return [message.kind for message in outbox.waiting_messages(tx)]


def headlines(server, to="qa@lab.example"):
    subjects = [str(message["Subject"]) for message in server.inbox if to in message.recipients]
    return [subject.partition(": ")[2].partition(" – ")[0] for subject in subjects if "ic: " in subject]


def test_a_mail_over_the_server_s_size_limit_goes_as_text_with_its_link(make_bench):
    with MailServer(size_limit=200_000) as server:
        bench = make_bench(LAB + server.section())
        built = queue_report(bench, 300_000)
        control(bench, 0, 150)
    report, alert = server.inbox
    assert (report["Message-ID"], report["Subject"]) == (f"<{built.uid}>", "[qcd] QC report")
    assert all(part in text_of(report) for part in ("Größe", LINK, "without report.html"))
    assert (report.is_multipart(), alert.is_multipart()) == (False, True)
    assert (waiting(bench), bench.notices()) == ([], [])


@pytest.mark.parametrize(
    "reply", ["552 too much data", "554 5.7.1 attachments are not allowed", "452 4.3.1 out of storage"]
)
def test_so_does_one_that_is_refused_after_its_content(make_bench, mail_server, reply):
    mail_server.judge = lambda message: message.is_multipart() and reply
    bench = make_bench(LAB + mail_server.section())
    queue_report(bench, 1_100_000)
    send(bench)
    assert LINK in text_of(mail_server.wait(1, 0))


def test_a_mail_that_is_too_large_even_so_is_given_up_on_the_record(make_bench, mail_server):
    mail_server.judge = lambda message: message["Subject"] == "[qcd] QC report" and "552 5.3.4 too big"
    bench = make_bench(LAB + mail_server.section())
    queue_report(bench, 1000)
    control(bench, 0, 150)
    send(bench)
    assert (headlines(mail_server), waiting(bench)) == (["Stop and check"], [])
    assert "“QC report” did not reach qa@lab.example and is given up" in text_of(mail_server.inbox[-1])


def test_an_all_clear_waits_for_its_alert_and_other_news_does_not(make_bench, mail_server):
    mail_server.judge = lambda message: (
        "Stop" in message["Subject"] and "150" in message["Subject"] and "451 no"
    )
    bench = make_bench(LAB + mail_server.section())
    control(bench, 0, 150)
    control(bench, 1, 100)
    control(bench, 2, 170, "y")
    bench.now += timedelta(hours=1)
    send(bench)
    assert (headlines(mail_server), waiting(bench)) == (["Stop and check"], ["check", "resolved"])
    assert monitoring.store_problems(bench.lab) == []
    assert delivery.due(bench.lab) == []
    mail_server.judge = lambda message: None
    send(bench)
    assert headlines(mail_server) == ["Stop and check", "Stop and check", "Resolved"]
    assert "undelivered" not in bench.notices()


def test_a_graver_alert_does_not_wait_for_a_refused_one_and_costs_it_nothing(make_bench, mail_server):
    mail_server.judge = lambda message: "Stop" in message["Subject"] and "451 no"
    bench = make_bench(LAB + mail_server.section())
    control(bench, 0, 150)
    control(bench, 1, 160)
    assert (headlines(mail_server), waiting(bench)) == (["Recalibrate now"], ["check"])


def test_the_order_is_kept_for_each_recipient_alone(make_bench, mail_server):
    bench = make_bench(LAB + mail_server.section(to='"qa@lab.example", "late@lab.example"'))
    mail_server.refuse = {"late@lab.example": "450 greylisted"}
    control(bench, 0, 150)
    mail_server.refuse = {}
    mail_server.judge = lambda message: "Stop" in message["Subject"] and "451 not now"
    control(bench, 1, 100)
    assert headlines(mail_server) == ["Stop and check", "Resolved"]
    assert headlines(mail_server, "late@lab.example") == []
    mail_server.judge = lambda message: None
    send(bench)
    assert (
        headlines(mail_server) == headlines(mail_server, "late@lab.example") == ["Stop and check", "Resolved"]
    )


def test_a_new_stop_waits_only_a_minute_and_no_stale_all_clear_follows_it(make_bench, mail_server):
    mail_server.judge = lambda message: "Resolved –" in message["Subject"][:25] and "451 no"
    bench = make_bench(LAB + mail_server.section())
    for minute, found in ((0, 150), (1, 100), (100, 170)):
        control(bench, minute, found)
    assert headlines(mail_server) == ["Stop and check"]
    bench.now += timedelta(minutes=1)
    send(bench)
    mail_server.judge = lambda message: None
    send(bench)
    assert headlines(mail_server) == ["Stop and check", "Stop and check", "Needs attention"]
    assert "given up" in text_of(mail_server.inbox[-1])
    assert waiting(bench) == []


def test_a_fault_of_qcd_s_own_on_one_message_stops_no_other(make_bench, mail_server, monkeypatch):
    real = smtp.send
    monkeypatch.setattr(
        smtp, "send", lambda email, letter: real(email, letter if letter.kind != "report" else None)
    )
    bench = make_bench(LAB + mail_server.section())
    queue_report(bench, 1000)
    control(bench, 0, 150)
    assert (headlines(mail_server), waiting(bench)) == (["Stop and check"], ["report"])


def test_a_nul_in_the_server_s_reply_or_in_a_mail_is_harmless(make_bench, mail_server):
    mail_server.refuse = {"qa@lab.example": "450 a\0b"}
    bench = make_bench(LAB + mail_server.section())
    control(bench, 0, 150)
    assert "450 a\ufffdb" in bench.export("notices")[0]["message"]
    built = mail.build(bench.lab.settings, bench.now, "plain", "a\0\udcff", [], {"text": "a\0\udcff"})
    assert b"\0" not in built.data


@pytest.mark.parametrize("status", [403, 500, 504])
def test_a_webhook_that_fails_on_one_message_gets_the_others(make_bench, receiver, status):
    receiver.answer = lambda body: status if b'"analyte": "x"' in body and b'"opened"' in body else 200
    bench = make_bench(LAB + webhook(receiver))
    control(bench, 0, 150)
    control(bench, 1, 170, "y")
    assert [json.loads(body)["incidents"][0]["analyte"] for body in receiver.taken] == ["y"]
    assert waiting(bench) == ["check"]
    bench.now += timedelta(days=8)
    send(bench)
    assert waiting(bench) == []
    assert any("is given up" in notice["message"] for notice in bench.export("notices"))


def test_a_webhook_that_is_down_for_weeks_loses_nothing(make_bench, receiver):
    receiver.answer = 503
    bench = make_bench(LAB + webhook(receiver))
    control(bench, 0, 150)
    control(bench, 1, 100)
    bench.now += timedelta(days=20)
    send(bench)
    receiver.answer = 200
    send(bench)
    events = [json.loads(body)["event"] for body in receiver.taken]
    assert [event for event in events if event != "notice"] == ["check", "resolved"]


def test_a_webhook_s_413_gets_a_short_form_that_counts_what_it_lacks(make_bench, receiver):
    receiver.answer = lambda body: 413 if len(body) > 20_000 else 200
    bench = make_bench(LAB + webhook(receiver))
    send(bench.feed(*(row(0, f"S{number}", 1) for number in range(300)), row(1, "QC", 150)))
    headers, body = receiver.requests[-1]
    assert receiver.taken == [body]
    assert (len(json.loads(body)["suspects"]), json.loads(body)["left_out"]) == (20, {"suspects": 280})
    assert headers["X-Qcd-Signature"] == "sha256=" + hmac.new(b"s3cret", body, "sha256").hexdigest()


@pytest.mark.parametrize(("status", "as_date"), [(429, False), (503, True)])
def test_retry_after_pauses_the_channel_also_for_new_messages(make_bench, receiver, status, as_date):
    date = format_datetime(datetime.now(UTC) + timedelta(hours=1), usegmt=True)
    receiver.answer, receiver.headers = status, {"Retry-After": date if as_date else "3600"}
    bench = make_bench(LAB + webhook(receiver))
    control(bench, 0, 150)
    receiver.answer = 200
    bench.now += timedelta(minutes=58)
    control(bench, 1, 170, "y")
    assert len(receiver.requests) == 1
    bench.now += timedelta(minutes=3)
    assert delivery.due(bench.lab) == ["webhook:lims"]
    send(bench)
    assert [json.loads(body)["event"] for body in receiver.taken][:2] == ["check", "check"]


@pytest.mark.parametrize("header", ["soon", "-5", "9" * 40, "Mon, 01 Jan 1990 00:00:00 GMT"])
def test_no_retry_after_pauses_for_more_than_a_day(make_bench, receiver, header):
    receiver.answer, receiver.headers = 429, {"Retry-After": header}
    bench = make_bench(LAB + webhook(receiver))
    control(bench, 0, 150)
    assert delivery.due(bench.lab) == []
    bench.now += timedelta(days=1)
    assert delivery.due(bench.lab) == ["webhook:lims"]


def test_a_chat_message_is_cut_to_discord_s_limit_and_keeps_its_link(make_bench, receiver, monkeypatch):
    monkeypatch.setattr("apprise.plugins.discord.NotifyDiscord.notify_url", receiver.url)
    monkeypatch.setenv("CHAT", f"discord://{'1' * 18}/{'a' * 64}")
    receiver.answer = lambda body: 400 if len(json.loads(body)["content"]) > 2000 else 200
    bench = make_bench(LAB + '[notify.team]\nurl_env = "CHAT"')
    send(bench.feed(*(row(0, f"{number}{'w' * 180}", 1) for number in range(20)), row(1, "QC", 150)))
    (content,) = (json.loads(body)["content"] for body in receiver.taken)
    assert "Do now:" in content
    assert content.endswith("(shortened)\nhttp://127.0.0.1:8466/incidents/1")


@pytest.mark.parametrize("most", [0, 5, 40, 160, 500])
def test_shortened_text_keeps_its_limit(most):
    assert len(shortening.text(f"{'word ' * 200}\n{LINK}\n", most)) <= most


def test_list_retry_and_drop_on_the_command_line(make_bench, receiver):
    receiver.answer, receiver.headers = 429, {"Retry-After": "3600"}
    bench = make_bench(LAB + webhook(receiver), now=datetime.now(UTC))
    control(bench, 0, 150)
    control(bench, 1, 170, "y")
    receiver.answer = 200
    assert "Still waiting to go by webhook:lims: 2 messages" in qcd("test-mail", cwd=bench.root).stdout
    first, second = qcd_json("messages", "list", "--json", cwd=bench.root)
    assert (first["to"], first["error"]) == (["webhook lims"], "127.0.0.1 answered 429 Too Many Requests")
    qcd("messages", "retry", cwd=bench.root)
    qcd("messages", "drop", first["id"], "--reason", "entered by hand", "--by", "Ana", cwd=bench.root)
    assert (
        "not waiting"
        in qcd("messages", "drop", first["id"], "--reason", "x", cwd=bench.root, expect=2).stderr
    )
    send(bench)
    assert [json.loads(body)["subject"] for body in receiver.taken[1:]] == [second["subject"]]
    entry = bench.export("audit")[-1]
    assert (entry["action"], entry["who"], entry["reason"]) == ("drop message", "Ana", "entered by hand")


def test_the_page_lists_retries_and_drops(make_bench):
    bench = make_bench(LAB + MailServer().section())
    control(bench, 0, 150)
    visitor = Visitor(bench)
    assert "/messages" in visitor.get("/").links
    page = visitor.get("/messages")
    assert "For qa@lab.example: the mail server" in page.text
    assert delivery.due(bench.lab) == []
    page = visitor.send(page, "Try all now")
    assert delivery.due(bench.lab) == ["mail"]
    assert "Say why" in visitor.send(page, "Drop", 422, who="Ana").text
    assert "No message is waiting" in visitor.send(page, "Drop", who="Ana", reason="told by phone").text
    assert "dropped by Ana: told by phone" in visitor.get("/incidents/1").text
    assert "undelivered" not in bench.notices()
