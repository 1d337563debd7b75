"""Who gets into set-up, what it opens, and what it writes."""

import os
import re
import socket
import stat
import sys
import tomllib
from pathlib import Path

import pytest
import trustme
from typer.testing import CliRunner

from qcd.cli import build
from qcd.config import load
from qcd.errors import ConfigError, QcdError, UsageError
from tests.support.smtp import MailServer

pytestmark = pytest.mark.usefixtures("known_files")
CONFIGURED = '[instruments.ic]\nfolder = "exports"\n'


def test_the_token_lets_in_one_browser_once(visit):
    first = visit(enter=False)
    for address in ("/", "/?token=", "/?token=wrong", "/?token=é"):
        assert first.get(address).response.status_code == 403
    address = f"/?token={first.gate.token}"
    assert first.client.head(address).status_code == 403
    assert "Weir 22" in first.get(address).text
    assert first.app.test_client().get(address).status_code == 403
    assert first.gate.token != visit().gate.token


def test_every_step_is_closed_to_a_browser_that_did_not_come_in(visit):
    inside = visit()
    rules = [rule for rule in inside.app.url_map.iter_rules() if rule.endpoint not in ("asset", "enter")]
    assert len(rules) == 6
    for rule in rules:
        for method in rule.methods:
            answer = inside.app.test_client().open(rule.rule, method=method, data=inside.form.values)
            assert answer.status_code == 403
            assert "exports" not in answer.text


def test_the_cookie_is_hidden_from_scripts_and_from_other_pages_of_this_machine(visit):
    outside = visit(enter=False)
    answer = outside.client.get(f"/?token={outside.gate.token}")
    assert re.search(r"HttpOnly; Path=/[0-9a-f]{16}; SameSite=Lax", answer.headers["Set-Cookie"])
    assert "script-src 'self'" in answer.headers["Content-Security-Policy"]


@pytest.mark.parametrize("host", ["lab.example", "127.0.0.1.lab.example:80", "localhost.example"])
def test_another_host_name_is_refused_and_does_not_use_the_token_up(visit, host):
    outside = visit(enter=False)
    address = f"/?token={outside.gate.token}"
    assert outside.client.get(address, headers={"Host": host}).status_code == 400
    assert outside.get(address).step == "file"


@pytest.mark.parametrize(
    ("typed", "headers", "status"),
    [
        ({"csrf_token": False}, {}, 400),
        ({"csrf_token": "made up"}, {}, 400),
        ({}, {"Sec-Fetch-Site": "cross-site"}, 403),
        ({}, {"Sec-Fetch-Site": "same-site"}, 403),
        ({"Your laboratory's name": "a\0b"}, {}, 400),
    ],
)
def test_a_form_from_elsewhere_saves_nothing(visit, typed, headers, status):
    inside = visit().press("next").get("mail")
    assert inside.press("save", typed, headers).response.status_code == status
    assert not inside.path.exists()


@pytest.mark.skipif(sys.platform == "win32", reason="needs symbolic links")
def test_nothing_outside_the_folder_is_opened(visit, folder, tmp_path, monkeypatch):
    private = tmp_path / "exports-private"
    private.mkdir()
    (private / "x.csv").write_text("time,sample,analyte,content\n2024-03-25 09:00,Private,Hg,1\n")
    (folder / "link.csv").symlink_to(private / "x.csv")
    (folder / "linked").symlink_to(private)
    (folder / "sub").mkdir()
    (folder / "sub" / "link.csv").symlink_to("../linked/x.csv")
    (folder / "sub" / "inner.csv").symlink_to("../20.csv")
    opened, really_open = set(), Path.open

    def spy(path, *arguments, **options):
        opened.add(path.resolve())
        return really_open(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", spy)
    inside = visit()
    assert "4 files with 24 results for COD and TN" in inside.text
    assert [choice.folder for choice in inside.workshop.choices()] == [folder, folder / "sub"]
    for name in ("link.csv", "linked/x.csv", "sub/link.csv", "../exports-private/x.csv", private / "x.csv"):
        assert inside.get(f"file?file={name}").response.status_code == 404
    assert "4 files would have given" in inside.get("file").press("next").press("next").text
    assert folder / "20.csv" in opened
    assert private / "x.csv" not in opened


def test_cells_stay_text_in_the_pages_and_in_the_file(visit, folder):
    for path in list(folder.iterdir()):
        path.unlink()
    name, title = 'QC <b>"""\\ {{7*7}} # \x1b\x7f\'', '<img src=x>]\\" (a+)+ $'
    quoted = [f'"{cell.replace(chr(34), 2 * chr(34))}"' for cell in (name, title)]
    rows = [f"{quoted[0]};2024-03-2{n} 09:00;5.{n};7.{n}\n" for n in range(4)]
    (folder / "<i>.csv").write_text(f'</td><script>;"[email]\nhost = 1";{quoted[1]};=1+1\n' + "".join(rows))
    inside = visit().point(1, "sample", "time", "content", "content")
    assert title in inside.text
    for action in ("next", "next", "next"):
        assert not re.search("<(img|i>|script>)|QC <b>", inside.response.text)
        assert "{{7*7}}" in inside.text
        inside.press(action)
    written = tomllib.loads(inside.save())
    assert written.keys() == {"timezone", "instruments", "controls"}
    (control,) = written["controls"].values()
    assert control["names"] == [name]
    assert list(control["analytes"]) == [title, "=1+1"]


def test_the_password_serves_the_test_and_is_kept_nowhere(visit, tmp_path, monkeypatch):
    monkeypatch.delenv("QCD_SMTP_PASSWORD", raising=False)
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    with MailServer(authority.issue_cert("127.0.0.1"), login=("qcd", "open sesame")) as server:
        (tmp_path / "qcd.toml").write_text(CONFIGURED + server.section('ca_file = "ca.pem"', "starttls"))
        inside = visit().press("next").get("mail")
        assert "Type the password" in inside.press("test", {"User name": "qcd"}).text
        assert "refused the login" in inside.press("test", {"password": "wrong"}).text
        assert "Sent to qa@lab.example" in inside.press("test", {"password": "open sesame"}).text
        assert len(server.inbox) == 1
    assert "sesame" not in inside.response.text
    text = inside.save({"password": "open sesame"})
    assert 'username = "qcd"' in text
    assert "sesame" not in text + inside.response.text + "".join(os.environ.values())
    assert "export QCD_SMTP_PASSWORD=" in inside.text


def test_only_a_configuration_that_loads_is_saved(visit):
    inside = visit().press("next").get("mail")
    inside.press("save", {"Mail server": "127.0.0.1", "Send alerts to": "nobody"})
    assert "Sender's address: is missing" in inside.text
    assert "Send alerts to: 'nobody' is not a mail address" in inside.text
    with pytest.raises(QcdError, match=r"email\.sender is missing"):
        inside.workshop.save()
    inside.get("controls").press("next", {"QC, COD: Target mg/l": ""})
    assert (inside.step, inside.get("mail").step) == ("controls", "controls")
    assert "QC, COD: has no target" in inside.text
    assert not inside.path.exists()


def test_a_failed_write_leaves_the_old_file_whole(visit, tmp_path, monkeypatch):
    (tmp_path / "qcd.toml").write_text(CONFIGURED)
    inside = visit().press("next").get("mail")

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    assert "No space left" in inside.press("save", {"Your laboratory's name": "Weir"}).text
    assert inside.path.read_text() == CONFIGURED
    assert sorted(path.name for path in tmp_path.iterdir()) == ["exports", "qcd.toml"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs symbolic links and modes")
def test_the_file_is_replaced_in_one_step_and_keeps_its_mode_and_its_link(visit, tmp_path):
    real = tmp_path / "real.toml"
    real.write_text(CONFIGURED)
    real.chmod(0o640)
    (tmp_path / "qcd.toml").symlink_to(real)
    with real.open() as being_read:
        visit().press("next").save({"Your laboratory's name": "Weir"})
        assert being_read.read() == CONFIGURED
    assert load(real).laboratory == "Weir"
    assert stat.S_IMODE(real.stat().st_mode) == 0o640


def test_a_change_made_meanwhile_is_not_overwritten(visit):
    inside = visit().press("next").get("mail")
    inside.path.write_text(CONFIGURED)
    assert "was changed since set-up read it" in inside.press("save").text
    assert inside.path.read_text() == CONFIGURED


def test_what_cannot_be_set_up_is_refused_at_the_start(visit, folder, tmp_path):
    with pytest.raises(UsageError, match="is no folder"):
        visit(folder / "20.csv")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        arguments = [folder, "--config", tmp_path / "qcd.toml", "--port", taken.getsockname()[1]]
        outcome = CliRunner().invoke(build(), ["setup", "--no-browser", *map(str, arguments)])
    assert "Choose another --port" in str(outcome.exception)
    (tmp_path / "qcd.toml").write_text(CONFIGURED + "folders = 1\n")
    with pytest.raises(ConfigError, match="line 3"):
        visit()
