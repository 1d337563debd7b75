"""Stopping, reloading, monitoring and the systemd unit."""

import shutil
import signal
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.bench import at
from tests.support.command import qcd
from tests.support.site import QUICK, gate, series, slow_backlog
from tests.support.smtp import text_of, wait_for


def test_signals_during_a_backlog_stop_cleanly_and_the_next_start_carries_on(
    make_site, mail_server, tmp_path
):
    site, slow = make_site(QUICK + mail_server.section()), tmp_path / "slow"
    slow.touch()
    for number in range(100):
        site.write(f"{number}.csv", series(number, 150 if number in (0, 99) else 100), old=True)
    planted = slow_backlog(slow)
    for number, arguments, code, last_words in (
        (signal.SIGINT, ["--once"], 1, "the next run carries on.\n"),
        (signal.SIGTERM, ["--once"], 1, "the next run carries on.\n"),
        (signal.SIGINT, [], 0, "Stopped\n"),
        (signal.SIGTERM, [], 0, "Stopped\n"),
    ):
        with site.start(before=planted, arguments=arguments, wait=False) as service:
            service.wait_for_log(" files (")
            service.process.send_signal(number)
            assert service.ended() == code
        assert service.log.endswith(last_words)
        assert site.stored() < 300
    qcd("run", "--once", "--config", site.path)
    assert site.stored() == 300
    (mail,) = mail_server.inbox
    assert "S99-0" in text_of(mail)
    assert "S0-0" not in text_of(mail)


def test_a_stop_lets_a_mail_finish_and_a_second_signal_does_not_wait(make_site, mail_server, tmp_path):
    site, sending = make_site(QUICK + mail_server.section()), tmp_path / "sending"
    planted = gate(sending, "qcd.alerts.channels.smtp:send")
    site.write("0.csv", series(0, 150))
    sending.touch()
    for second, last_words in (
        (lambda: service.process.terminate(), "next start.\n"),
        (sending.unlink, "Stopped\n"),
    ):
        with site.start(before=planted) as service:
            wait_for(sending.with_suffix(".met").exists)
            sending.with_suffix(".met").unlink()
            service.process.terminate()
            service.wait_for_log("Stopping")
            second()
            assert service.ended() == 0
        assert service.log.endswith(last_words)
    assert len(mail_server.inbox) == 1
    assert site.query("SELECT count(sent_at) FROM messages") == [(1,)]


def test_a_changed_configuration_is_taken_up_and_a_broken_one_is_not(make_site, mail_server):
    sections = QUICK + mail_server.section()
    site = make_site(sections)
    with site.start(before="import qcd.service.daemon as d; d._A_MOMENT *= 0") as service:
        site.wait_watching()
        site.configure(sections, top='timezon = "UTC"')
        assert "timezon" in text_of(mail_server.wait())
        site.path.write_bytes(b"")
        wait_for(lambda: "instruments: is missing" in "".join(site.notices("configuration")))
        site.write("0.csv", series(0))
        site.wait_stored(3)

        site.configure(QUICK + mail_server.section(to='"new@lab.example"'), instruments=("icp",))
        service.wait_for_log("The changed configuration is in force")
        site.write("1.csv", series(1))
        site.write("1.csv", series(1, 150), "icp")
        assert mail_server.wait(2).recipients == ["new@lab.example"]
        assert service.healthy()
    (standing,) = site.notices("configuration")
    assert site.stored() == 6 and standing.startswith("icp starts a new record")


@pytest.fixture
def monitor():
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.pings.append(self.path)
            self.send_response(server.status)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.pings, server.status = [], 200
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def test_health_metrics_and_heartbeat(make_site, monitor, tmp_path):
    url = f"http://127.0.0.1:{monitor.server_port}/ping/token"
    site = make_site(QUICK + f'[monitoring]\nheartbeat_url = "{url}"\nheartbeat_every = "0.5s"')
    fails, beats = tmp_path / "fails", tmp_path / "beats"
    beats.touch()
    planted = gate(fails, "qcd.store.outbox:instruments_with_pending_alerts", then="raise RuntimeError")
    planted += gate(beats, "qcd.service.jobs:Jobs._heartbeat", then="break")

    def two_beats():
        for _ in range(2):
            beats.with_suffix(".met").unlink(missing_ok=True)
            wait_for(beats.with_suffix(".met").exists)

    with site.start(before=planted, env={"no_proxy": "127.0.0.1"}) as service:
        site.write("0.csv", series(0, 150, "N \\total\\"))
        site.wait_stored(3)
        site.wait_told()
        families = text_string_to_metric_families(service.get("/metrics")[1])
        found = {
            (one.name, *(one.labels[key] for key in sorted(one.labels))): one.value
            for family in families
            for one in family.samples
        }
        assert found["qcd_healthy",] == found["qcd_open_incidents", "ic"] == 1
        assert [key[-1] for key in found if key[0] == "qcd_state" and found[key]] == ["check"]
        assert found["qcd_last_control_timestamp_seconds", "N \\total\\", "ic"] == at(2).timestamp()
        assert found["qcd_backlog_files", "ic"] == found["qcd_unsent_messages", "mail"] == 0

        assert wait_for(lambda: monitor.pings)[0] == "/ping/token"
        monitor.status = 500
        service.wait_for_log("The heartbeat to 127.0.0.1 failed")
        assert service.healthy()
        assert "token" not in service.log

        fails.touch()
        wait_for(lambda: not service.healthy())
        two_beats()
        monitor.pings.clear()
        two_beats()
        assert monitor.pings == []
        fails.unlink()
        wait_for(lambda: monitor.pings)


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
def test_the_unit_passes_systemd_analyze_with_a_space_in_its_paths(make_site, tmp_path):
    site, unit = make_site(), tmp_path / "qcd.service"
    folder = site.root.rename(tmp_path / "R&D 100% lab")
    text = qcd("service", "--user", "qcd", "--config", folder / "qcd.toml").stdout
    unit.write_text(text, encoding="utf-8")
    verify = ["systemd-analyze", "verify", "--man=no", unit]
    done = subprocess.run(verify, capture_output=True, text=True)
    assert done.returncode == 0
    assert "qcd.service" not in done.stderr
    parsed = subprocess.run(
        verify, capture_output=True, text=True, env={"SYSTEMD_LOG_LEVEL": "debug", "PATH": "/usr/bin:/bin"}
    ).stdout
    assert f"WorkingDirectory: {folder}\n" in parsed
    assert f'--config "{folder}/qcd.toml"' in parsed
