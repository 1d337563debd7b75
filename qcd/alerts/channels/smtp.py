"""Mail through an SMTP server, whose certificate is always verified."""

import logging
import re
import smtplib
import socket
import ssl
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from email.utils import parseaddr

from qcd.alerts.channels import network, oauth, shortening
from qcd.alerts.channels.base import Letter, NotSent, Refusal, Refusals, Rejected, Unreachable, secret
from qcd.config.service import FULL_HOST_NAME, Email

log = logging.getLogger(__name__)

_TOO_LARGE = re.compile(r"(552|523)\b|5\d\d 5\.(3\.4|2\.3)\b")
"""A reply's beginning (RFC 1870 and RFC 3463)."""
_LARGE = 1_000_000
"""Bytes. Such a mail can also fail by a server that hangs up or lacks the room, or by a slow line."""


def _reply(code: int, text: bytes | str) -> str:
    return f"{code} {' '.join((text.decode(errors='replace') if isinstance(text, bytes) else text).split())}"


def _server(email: Email) -> str:
    return "the mail server {}:{}".format(*email.server)


def _own_name(connection: socket.socket) -> str:
    """Return what EHLO may say: a full domain name, else this end's address (RFC 5321, 2.3.5 and 4.1.3).

    DNS is not asked, since that can take many seconds.
    """
    name = socket.gethostname()
    if re.fullmatch(FULL_HOST_NAME, name) and not name.lower().endswith((".local", ".localdomain")):
        return name
    address = connection.getsockname()[0].partition("%")[0]
    return f"[IPv6:{address}]" if ":" in address else f"[{address}]"


def _log_in(client: smtplib.SMTP, email: Email, credential: str) -> None:
    if email.oauth:
        mailbox = email.username or parseaddr(email.sender)[1]
        answer = f"user={mailbox}\1auth=Bearer {credential}\1\1"
        client.ehlo_or_helo_if_needed()
        # A challenge carries the server's complaint, and wants an empty line.
        client.auth("XOAUTH2", lambda challenge=None: "" if challenge else answer)
    elif email.username:
        client.login(email.username, credential)


def _open(email: Email) -> smtplib.SMTP:
    (host, port), timeout = email.server, email.timeout.total_seconds()
    try:
        context = None if email.security == "none" else network.tls_context(email.ca_file)
    except OSError as error:
        raise Unreachable(f"ca_file {email.ca_file} cannot be used: {error.strerror}") from None
    if email.oauth:
        credential = oauth.token(email.oauth, email.ca_file, timeout)
    else:
        credential = secret(email.password_env, f"the password of {email.username}") if email.username else ""
    client = (
        smtplib.SMTP_SSL(host, port, "", timeout=timeout, context=context)
        if email.security == "tls"
        else smtplib.SMTP(host, port, "", timeout)
    )
    with ExitStack() as on_failure:
        on_failure.callback(client.close)
        assert client.sock
        client.local_hostname = email.ehlo_name or _own_name(client.sock)
        if email.security == "starttls":
            client.starttls(context=context)
        client.ehlo_or_helo_if_needed()
        _log_in(client, email, credential)
        on_failure.pop_all()
    return client


def _connect(email: Email) -> smtplib.SMTP:
    """Return a connection that is ready for a mail, or say what to check."""
    try:
        return _open(email)
    except ssl.SSLCertVerificationError as error:
        advice = network.certificate_advice(error, email.ca_file)
        cause = f"shows a certificate that cannot be trusted ({error.verify_message}). {advice}"
    except ssl.SSLError as error:
        cause = f"did not agree on TLS ({error.reason}). Check port and security"
    except smtplib.SMTPAuthenticationError as error:
        oauth.forget_token()
        advice = (
            "Check that the application may send from this mailbox"
            if email.oauth
            else f"Check username and {email.password_env}, and whether the server wants [email.oauth] instead"
        )
        cause = f"refused the login ({_reply(error.smtp_code, error.smtp_error)}). {advice}"
    except smtplib.SMTPNotSupportedError as error:
        cause = (
            f"lacks what the settings ask for ({str(error).rstrip('.')}). Check port, security and username"
        )
    except smtplib.SMTPHeloError as error:
        cause = f"refused this computer's name ({_reply(error.smtp_code, error.smtp_error)}). Set ehlo_name"
    except smtplib.SMTPResponseException as error:
        cause = f"answered {_reply(error.smtp_code, error.smtp_error)}"
    except OSError as error:
        cause = f"cannot be reached ({error.strerror or error}). Check host, port and the network"
    except UnicodeError:
        cause = "cannot be used: its name, the username and the password must be plain ASCII"
    raise Unreachable(f"{_server(email)} {cause}")


def _transfer(email: Email, to: Sequence[str], payload: bytes) -> Refusals:
    """Offer one mail. An OSError is about the transfer; what fails before it is `Unreachable`."""
    with closing(_connect(email)) as client:
        try:
            refused = client.sendmail(parseaddr(email.sender)[1], list(to), payload)
        except smtplib.SMTPRecipientsRefused as error:
            # A server that refuses everyone usually wants a login; once that is set up, the mail must still go.
            replies = {address: error.recipients.get(address, (421, b"the server hung up")) for address in to}
            return {address: Refusal(_reply(*reply), permanent=False) for address, reply in replies.items()}
        with suppress(OSError):
            client.quit()
    return {address: Refusal(_reply(*reply), permanent=reply[0] >= 500) for address, reply in refused.items()}


def _rejected(email: Email, error: OSError) -> Rejected:
    if isinstance(error, smtplib.SMTPResponseException):
        reply = _reply(error.smtp_code, error.smtp_error)
        return Rejected(f"{_server(email)} answered {reply}", permanent=bool(_TOO_LARGE.match(reply)))
    return Rejected(f"{_server(email)} broke off the transfer ({error.strerror or error})")


def _may_take_less(error: OSError, size: int) -> bool:
    """Whether the mail's size or its attachments can be what the server minds."""
    if not isinstance(error, smtplib.SMTPResponseException) or error.smtp_code == 452:
        return size > _LARGE
    if isinstance(error, smtplib.SMTPDataError):
        return error.smtp_code >= 500
    return bool(_TOO_LARGE.match(_reply(error.smtp_code, error.smtp_error)))


def _send_short(email: Email, letter: Letter, to: Sequence[str]) -> Refusals:
    try:
        refusals = _transfer(email, to, shortening.mail(letter.payload))
    except OSError as error:
        raise _rejected(email, error) from None
    if len(refusals) < len(to):
        log.warning("The mail server took only the text of “%s”", letter.subject)
    return refusals


def send(email: Email, letter: Letter) -> Refusals:
    try:
        refusals = _transfer(email, letter.waiting, letter.payload)
    except OSError as error:
        if _may_take_less(error, len(letter.payload)):
            return _send_short(email, letter, letter.waiting)
        raise _rejected(email, error) from None
    if limited := [to for to, refusal in refusals.items() if _TOO_LARGE.match(refusal.why)]:
        # The other recipients have the mail, and that must be recorded whatever happens now.
        with suppress(NotSent):
            others = {to: refusal for to, refusal in refusals.items() if to not in limited}
            return others | _send_short(email, letter, limited)
    return refusals
