"""Alerts of a `Bench`, as the service would send them."""

from qcd.alerts import composing
from qcd.service.once import send_all
from tests.support.smtp import parse


def send(bench):
    for instrument in [*bench.lab.settings.instruments, None]:
        composing.queue_alerts(bench.lab, instrument)
    send_all(bench.lab)


def new_mails(bench):
    """Send what is due, and take it out of the outbox folder."""
    send(bench)
    found = []
    for path in sorted((bench.root / "outbox").glob("*.eml")):
        found.append(parse(path.read_bytes()))
        path.unlink()
    return found


def headlines(bench):
    return [str(mail["Subject"]).partition(": ")[2].partition(" – ")[0] for mail in new_mails(bench)]
