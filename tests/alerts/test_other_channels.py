import hashlib
import hmac
import json

import pytest

from tests.support.bench import SIMPLE, row
from tests.support.command import qcd
from tests.support.http import webhook
from tests.support.mailbox import new_mails, send


@pytest.mark.parametrize("failure", [503, 302])
def test_a_webhook_is_signed_and_tried_until_it_is_taken(make_bench, receiver, monkeypatch, failure):
    monkeypatch.setenv("HOOK", "s3cret")
    receiver.answer = failure
    bench = make_bench(SIMPLE + webhook(receiver)).feed(row(0, "A", 1), row(1, "QC", 150))
    assert len(new_mails(bench)) == 1
    assert "undelivered" in bench.notices()
    receiver.answer = 200
    send(bench)
    send(bench)
    (_, first), (headers, body) = receiver.requests
    assert first == body
    assert headers["X-Qcd-Signature"] == "sha256=" + hmac.new(b"s3cret", body, hashlib.sha256).hexdigest()
    event = json.loads(body)
    assert (event["event"], event["instrument"], event["id"]) == ("check", "ic", headers["X-Qcd-Id"])
    assert [(one["sample"], one["time"]) for one in event["suspects"]] == [("A", "2026-03-02T08:00:00+01:00")]
    assert "t0ken" not in str(bench.export("audit") + bench.export("notices"))


def test_a_webhook_hears_only_of_its_instruments(make_bench, receiver, monkeypatch):
    monkeypatch.setenv("HOOK", "s3cret")
    others = "".join(f'[instruments.{name}]\nfolder = "inbox/{name}"\n' for name in ("icp-1", "toc"))
    bench = make_bench(SIMPLE + others + webhook(receiver) + 'instruments = ["ICP-*"]\n')
    for name in ("ic", "icp-1", "toc"):
        bench.feed(row(0, "QC", 150), instrument=name)
    assert len(new_mails(bench)) == 3
    assert [json.loads(body)["instrument"] for body in receiver.taken] == ["icp-1"]


def test_chat_through_apprise(make_bench, receiver, monkeypatch):
    monkeypatch.setenv("CHAT", f"json://127.0.0.1:{receiver.server_port}/")
    bench = make_bench(
        SIMPLE + '[notify.team]\nurl_env = "CHAT"\n[notify.other]\nurl_env = "CHAT"\ninstruments = ["icp"]'
    )
    send(bench.feed(row(0, "A", 1), row(1, "QC", 150)))
    ((_, body),) = receiver.requests
    message = json.loads(body)
    assert (message["type"], "ic: Stop and check" in message["title"]) == ("failure", True)
    assert "Rerun: 1 sample: A." in message["message"]


def test_test_mail_tries_every_channel(make_bench, receiver):
    bench = make_bench(SIMPLE + webhook(receiver))
    assert "Sent to webhook lims" in qcd("test-mail", cwd=bench.root, env={"HOOK": "x"}).stdout
    assert (json.loads(receiver.requests[0][1])["event"], len(new_mails(bench))) == ("test", 1)
