"""Short forms of messages that are too large for their receiver. Each says that it is not whole."""

import json
import re
from email import message_from_bytes
from email.message import EmailMessage
from email.policy import SMTP

_MAIL_CHARACTERS = 3000
_LISTED = 20
_CUT = " … (shortened)"


def text(whole: str, most: int) -> str:
    """Return at most `most` characters: the beginning, which says what to do, and the link to the rest."""
    if len(whole) <= most:
        return whole
    links = re.findall(r"(?m)^https?://\S+(?=\r?$)", whole)
    end = f"{_CUT}\n{links[-1]}" if links and len(_CUT + links[-1]) < most * 2 // 3 else _CUT
    return (whole[: max(0, most - len(end))].rstrip() + end)[:most]


def mail(payload: bytes) -> bytes:
    """Return the mail as plain text under the same headers, without its chart and attachments."""
    message = message_from_bytes(payload, EmailMessage, policy=SMTP.clone(cte_type="7bit"))
    body = message.get_body(("plain",))
    words = text(body.get_content().replace("\r\n", "\n"), _MAIL_CHARACTERS) if body else ""
    files = ", ".join(name for part in message.walk() if (name := part.get_filename()))
    message.clear_content()
    message.set_content(
        f"{words.rstrip()}\n\nThe mail server did not take the whole mail ({len(payload) // 1000:,} kB), "
        f"so this is its text only{f', without {files}' if files else ''}. "
        "The rest is on qcd's pages, and reports are also in its reports folder.\n"
    )
    return message.as_bytes()


def event(payload: bytes) -> bytes | None:
    """Return a webhook's JSON with its lists cut, and `left_out` counting what each lost. None if none is long."""
    whole = json.loads(payload)
    long = {key: items for key, items in whole.items() if isinstance(items, list) and len(items) > _LISTED}
    cut = {key: items[:_LISTED] for key, items in long.items()}
    left_out = {key: len(items) - _LISTED for key, items in long.items()}
    return json.dumps({**whole, **cut, "left_out": left_out}).encode() if long else None
