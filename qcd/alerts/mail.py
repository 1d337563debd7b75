"""Build a mail. It is stored whole, so that every attempt sends the same bytes under the same Message-ID."""

import binascii
import uuid
from collections.abc import Sequence
from datetime import datetime
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import format_datetime, parseaddr
from typing import Any, NamedTuple

from qcd.config import Settings
from qcd.templating import render
from qcd.text import printable

CHART_ID = "chart@qcd"

# Not every server takes 8-bit bodies.
_POLICY = SMTP.clone(cte_type="7bit")


class Attachment(NamedTuple):
    name: str
    subtype: str
    text: str


class Mail(NamedTuple):
    uid: str
    subject: str
    to: Sequence[str]
    data: bytes


def one_line(text: str) -> str:
    """A sample's name must not end a header, nor pass for an encoded word in one."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split()).replace("=?", "= ?")


def build(
    settings: Settings,
    now: datetime,
    template: str,
    subject: str,
    to: Sequence[str],
    data: dict[str, Any],
    chart: bytes | None = None,
    attachment: Attachment | None = None,
) -> Mail:
    """`template` names a pair of `.txt` and `.html` under `templates/mail`."""
    sender = settings.email.sender if settings.email else "qcd@localhost"
    uid, subject = f"{uuid.uuid4().hex}@{parseaddr(sender)[1].rpartition('@')[2]}", one_line(subject)
    message = EmailMessage(policy=_POLICY)
    message["From"] = sender
    message["To"] = ", ".join(to) or "undisclosed-recipients:;"
    message["Subject"] = f"[qcd] {subject}"
    message["Date"] = format_datetime(now.astimezone(settings.zone))
    message["Message-ID"] = f"<{uid}>"
    message["Auto-Submitted"] = "auto-generated"
    data = {**data, "subject": subject, "zone": settings.zone, "chart": CHART_ID if chart else None}
    message.set_content(printable(render(f"mail/{template}.txt", **data)))
    message.add_alternative(printable(render(f"mail/{template}.html", **data)), subtype="html")
    if chart:
        *_, page = message.iter_parts()
        assert isinstance(page, EmailMessage)
        page.add_related(
            chart, "image", "png", cid=f"<{CHART_ID}>", filename="chart.png", disposition="inline"
        )
    if attachment:
        _attach(message, attachment)
    return Mail(uid, subject, to, message.as_bytes())


def _attach(message: EmailMessage, attachment: Attachment) -> None:
    """An alert waits for this, and `email`'s own encoder is several times slower than `binascii`."""
    message.add_attachment("", subtype=attachment.subtype, filename=attachment.name, cte="quoted-printable")
    *_, part = message.iter_parts()
    lines = printable(attachment.text).encode().splitlines()
    part.set_payload(binascii.b2a_qp(b"\n".join(lines) + b"\n").decode())
