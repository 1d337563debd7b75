"""A real SMTP server on loopback."""

import asyncio
import base64
import email
import email.policy
import socket
import ssl
import time

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, seconds=30, what="the condition"):
    """Returns the first true value that `condition` gives."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.05)
    return value


def parse(data):
    return email.message_from_bytes(data, policy=email.policy.default)


def text_of(message, kind="plain"):
    return message.get_body((kind,)).get_content()


class MailServer:
    """Use it in a `with`, as often as wanted: it keeps its port and its inbox."""

    def __init__(self, certificate=None, implicit_tls=False, login=None, size_limit=None, token=None):
        self.port = free_port()
        self.inbox = []
        self.refuse = {}
        """Replies to RCPT, by address."""
        self.judge = lambda message: None
        """Gives the reply to a mail's content, if that is to be refused."""
        self.greetings = []
        self.token = token
        self.delay = 0.0
        self.linger = 0.0
        """Between taking a mail and saying so."""
        self._options = {}
        if certificate:
            context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
            certificate.configure_cert(context)
            self._options = (
                {"ssl_context": context}
                if implicit_tls
                else {"tls_context": context, "require_starttls": True}
            )
        if login:
            self._options |= {"auth_required": True, "authenticator": self._authenticate}
        if token:
            self._options |= {"auth_required": True}
        if size_limit:
            self._options |= {"data_size_limit": size_limit}
        self._login = login

    async def auth_XOAUTH2(self, server, arguments):
        """As Microsoft and Google document it."""
        expected = f"user=qcd@lab.example\1auth=Bearer {self.token}\1\1"
        if base64.b64decode(arguments[1]).decode() == expected:
            return AuthResult(success=True)
        await server.challenge_auth('{"status":"401"}')
        return AuthResult(success=False, handled=False)

    def _authenticate(self, server, session, envelope, mechanism, data):
        return AuthResult(success=(data.login.decode(), data.password.decode()) == self._login, handled=False)

    async def handle_RCPT(self, server, session, envelope, address, options):
        self.greetings.append(session.host_name)
        if address in self.refuse:
            return self.refuse[address]
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        await asyncio.sleep(self.delay)
        message = parse(envelope.content)
        if reply := self.judge(message):
            return reply
        message.recipients, message.accepted = envelope.rcpt_tos, time.time()
        self.inbox.append(message)
        await asyncio.sleep(self.linger)
        return "250 OK"

    def __enter__(self):
        self._controller = Controller(
            self,
            hostname="127.0.0.1",
            port=self.port,
            server_hostname="mail.test",
            ready_timeout=30,
            **self._options,
        )
        self._controller.start()
        return self

    def __exit__(self, *_):
        self._controller.stop()

    def section(self, extra="", security="none", to='"qa@lab.example"'):
        """The `[email]` section that leads here."""
        return (
            f'\n[email]\nhost = "127.0.0.1"\nport = {self.port}\nsecurity = "{security}"\n'
            f'sender = "qcd@lab.example"\nto = [{to}]\n{extra}\n'
        )

    def subjects(self):
        return [str(message["Subject"]) for message in self.inbox]

    def wait(self, count=1, seconds=30):
        """Returns the `count`th mail."""
        wait_for(lambda: len(self.inbox) >= count, seconds, f"mail {count}; have {self.subjects()}")
        return self.inbox[count - 1]
