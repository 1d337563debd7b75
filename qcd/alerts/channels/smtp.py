"""Mail through an SMTP server, whose certificate is always verified."""

import smtplib
import socket
import ssl
from contextlib import closing, suppress
from email.utils import parseaddr

from qcd.alerts.channels.base import Letter, Refusal, Refusals, Unreachable, secret
from qcd.config.service import Email


def _reply(code: int, text: bytes | str) -> str:
    return f"{code} {' '.join((text.decode(errors='replace') if isinstance(text, bytes) else text).split())}"


def _connect(email: Email) -> smtplib.SMTP:
    host, port = email.server
    # Left to itself, smtplib asks DNS for this machine's name, which can take many seconds.
    hostname, timeout = socket.gethostname(), email.timeout.total_seconds()
    if email.security == "none":
        return smtplib.SMTP(host, port, hostname, timeout)
    try:
        context = ssl.create_default_context(cafile=email.ca_file)
    except OSError as error:
        raise Unreachable(f"ca_file {email.ca_file} cannot be used: {error.strerror}") from None
    if email.security == "tls":
        return smtplib.SMTP_SSL(host, port, hostname, timeout=timeout, context=context)
    client = smtplib.SMTP(host, port, hostname, timeout)
    try:
        client.starttls(context=context)
    except OSError:
        client.close()
        raise
    return client


def _transfer(client: smtplib.SMTP, email: Email, letter: Letter) -> Refusals:
    try:
        refused = client.sendmail(parseaddr(email.sender)[1], list(letter.waiting), letter.payload)
    except smtplib.SMTPRecipientsRefused as error:
        # A server that refuses everyone usually wants a login; once that is set up, the mail must still go.
        whole = {to: error.recipients.get(to, (421, b"the server hung up")) for to in letter.waiting}
        return {to: Refusal(_reply(*reply), permanent=False) for to, reply in whole.items()}
    except smtplib.SMTPDataError as error:
        return dict.fromkeys(
            letter.waiting, Refusal(_reply(error.smtp_code, error.smtp_error), permanent=False)
        )
    with suppress(OSError):
        client.quit()
    return {to: Refusal(_reply(*reply), permanent=reply[0] >= 500) for to, reply in refused.items()}


def send(email: Email, letter: Letter) -> Refusals:
    password = secret(email.password_env, f"the password of {email.username}") if email.username else ""
    server = "the mail server {}:{}".format(*email.server)
    try:
        with closing(_connect(email)) as client:
            if email.username:
                client.login(email.username, password)
            return _transfer(client, email, letter)
    except ssl.SSLCertVerificationError as error:
        cause = (
            f"shows a certificate that cannot be trusted ({error.verify_message}). Check host, or set ca_file"
        )
    except ssl.SSLError as error:
        cause = f"did not agree on TLS ({error.reason}). Check port and security"
    except smtplib.SMTPAuthenticationError as error:
        cause = f"refused the login ({_reply(error.smtp_code, error.smtp_error)}). Check username and {email.password_env}"
    except smtplib.SMTPNotSupportedError as error:
        cause = (
            f"lacks what the settings ask for ({str(error).rstrip('.')}). Check port, security and username"
        )
    except smtplib.SMTPResponseException as error:
        cause = f"answered {_reply(error.smtp_code, error.smtp_error)}"
    except OSError as error:
        cause = f"cannot be reached ({error.strerror or error}). Check host, port and the network"
    except UnicodeError:
        cause = "cannot be used: its name, the username and the password must be plain ASCII"
    raise Unreachable(f"{server} {cause}")
