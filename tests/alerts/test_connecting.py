"""How qcd greets, trusts and logs in to servers."""

import base64
import smtplib
import ssl
from datetime import UTC, datetime, timedelta
from urllib.parse import parse_qs

import pytest
import trustme
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from qcd.alerts.direct import try_channels
from qcd.config import load
from qcd.errors import ConfigError
from qcd.service import monitoring
from tests.support.bench import SIMPLE
from tests.support.http import Receiver, webhook
from tests.support.smtp import MailServer, free_port

pytestmark = pytest.mark.filterwarnings("ignore:Session.login_data")


@pytest.fixture
def try_out(tmp_path):
    """Does what `qcd test-mail` does with these sections, and gives its last line."""

    def run(sections):
        (tmp_path / "qcd.toml").write_text(SIMPLE + sections, encoding="utf-8")
        return list(try_channels(load(tmp_path / "qcd.toml"), datetime.now(UTC)))[-1].text

    return run


@pytest.fixture
def authority(tmp_path):
    """A company's authority without key usage, which RFC 5280 (4.2.1.3) demands. It is in ca.pem."""
    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=Company")
    now, day = datetime.now(UTC), timedelta(days=1)
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
        .add_extension(x509.BasicConstraints(True, None), critical=False)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .sign(key, hashes.SHA256())
        .public_bytes(serialization.Encoding.PEM)
    )
    (tmp_path / "ca.pem").write_bytes(certificate)
    private = key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    return trustme.CA.from_pem(certificate, private)


@pytest.mark.parametrize(
    ("host", "key", "greeting"),
    [
        ("LAB-PC", "", "[127.0.0.1]"),
        ("büro_pc.lab.example", "", "[127.0.0.1]"),
        ("localhost.localdomain", "", "[127.0.0.1]"),
        ("pc.lab.example", "", "pc.lab.example"),
        ("LAB-PC", 'ehlo_name = "qc.lab.example"', "qc.lab.example"),
    ],
)
def test_ehlo_gives_a_full_name_or_an_address(try_out, mail_server, monkeypatch, host, key, greeting):
    monkeypatch.setattr("socket.gethostname", lambda: host)
    try_out(mail_server.section(key))
    assert mail_server.greetings == [greeting]


def test_a_company_s_authority_works_under_the_defaults_of_python_3_13(
    try_out, authority, tmp_path, monkeypatch
):
    def strict(*arguments, real=ssl.create_default_context, **options):
        context = real(*arguments, **options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT | ssl.VERIFY_X509_PARTIAL_CHAIN
        return context

    certificate = authority.issue_cert("127.0.0.1")
    with MailServer(certificate) as server, Receiver(certificate) as receiver:
        monkeypatch.setattr(ssl, "create_default_context", strict)
        with (
            pytest.raises(ssl.SSLCertVerificationError),
            smtplib.SMTP("127.0.0.1", server.port, "x") as client,
        ):
            client.starttls(context=strict(cafile=tmp_path / "ca.pem"))
        assert try_out(server.section("ca_file = 'ca.pem'", "starttls")) == "Sent to qa@lab.example."
        monkeypatch.setenv("HOOK", "s3cret")
        assert "certificate verify failed" in try_out(webhook(receiver))
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
        assert try_out(webhook(receiver)) == "Sent to webhook lims."


def test_an_untrusted_certificate_is_refused_with_its_true_cause(try_out, authority):
    for certificate, advice in (
        (authority.issue_cert("other.example"), "Set host to the name"),
        (authority.issue_cert("127.0.0.1", not_after=datetime(2020, 1, 1)), "have the certificate renewed"),
        (trustme.CA().issue_cert("127.0.0.1"), "The authority that issued it is not in"),
    ):
        with MailServer(certificate) as server:
            assert advice in try_out(server.section("ca_file = 'ca.pem'", "starttls"))
            assert server.inbox == []


def oauth_section(server, login_url, security="starttls"):
    keys = f"[email.oauth]\ntenant = 'lab'\nclient_id = 'app'\nauthority = '{login_url}'\n"
    return server.section("ca_file = 'ca.pem'", security) + keys


def test_oauth_client_credentials(try_out, authority, monkeypatch):
    def page(path):
        if path.endswith("openid-configuration"):
            endpoints = {f"{kind}_endpoint": f"{login.url}/lab/{kind}" for kind in ("authorization", "token")}
            return {"issuer": f"{login.url}/lab/v2.0", **endpoints}
        asked.append(form := parse_qs(login.requests[-1][1].decode()))
        if form["client_secret"] != ["s3cret"]:
            return {"error": "invalid_client", "error_description": "The secret has expired.\r\nTrace: 1"}
        return {"access_token": f"token{len(asked)}", "token_type": "Bearer", "expires_in": 3600}

    certificate, asked = authority.issue_cert("127.0.0.1"), []
    with MailServer(certificate, token="token2") as server, Receiver(certificate) as login:
        login.page, sections = page, oauth_section(server, login.url)
        assert "QCD_OAUTH_SECRET is not set" in try_out(sections)
        monkeypatch.setenv("QCD_OAUTH_SECRET", "old")
        assert "refused the login (The secret has expired.)" in try_out(sections)
        monkeypatch.setenv("QCD_OAUTH_SECRET", "s3cret")
        assert [try_out(sections), try_out(sections), len(asked)] == ["Sent to qa@lab.example."] * 2 + [2]
        assert asked[1]["grant_type"] + asked[1]["client_id"] == ["client_credentials", "app"]
        assert asked[1]["scope"] == ["https://outlook.office365.com/.default"]
        server.token = "token3"
        assert "may send from this mailbox" in try_out(sections)
        assert try_out(sections) == "Sent to qa@lab.example."


def test_oauth_gives_no_secret_to_an_untrusted_or_unencrypted_server(try_out, authority, monkeypatch):
    monkeypatch.setenv("QCD_OAUTH_SECRET", "s3cret")
    with Receiver(trustme.CA().issue_cert("127.0.0.1")) as login:
        assert "certificate verify failed" in try_out(oauth_section(MailServer(), login.url))
        assert login.requests == []
        for url, security in ((login.url, "none"), (login.url.replace("https", "http"), "tls")):
            with pytest.raises(ConfigError, match="must be"):
                try_out(oauth_section(MailServer(), url, security))


def test_a_login_in_a_web_address_is_sent_and_never_shown(try_out, receiver, monkeypatch, caplog):
    login, basic = "qcd:p%40ss:wörd@", "Basic " + base64.b64encode("qcd:p@ss:wörd".encode()).decode()
    monkeypatch.setenv("HOOK", "s3cret")
    assert try_out(webhook(receiver, login)) == "Sent to webhook lims."
    for receiver.answer in (200, 401, 302):
        monitoring.ping(f"http://{login}127.0.0.1:{receiver.server_port}/prüfung?key=t0ken")
    assert [headers["Authorization"] for headers, _ in receiver.requests] == [basic] * 4 + [None]
    for port in (free_port(), "t0ken"):
        monitoring.ping(f"http://{login}127.0.0.1:{port}/t0ken")
    assert caplog.text.count("The heartbeat to 127.0.0.1 failed") == 3
    assert not any(secret in caplog.text for secret in ("wörd", "p%40ss", "p@ss", "t0ken"))
