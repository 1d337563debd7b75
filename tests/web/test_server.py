from urllib.request import urlopen

import pytest

from qcd.errors import ConfigError
from qcd.web.server import WebServer
from tests.support.bench import SIMPLE
from tests.support.pages import Monitor


def server_on(bench, listen, keys=""):
    bench.configure(f'{SIMPLE}[web]\nlisten = "{listen}"\n{keys}\n')
    return WebServer(bench.lab, Monitor())


def test_it_takes_a_port_and_gives_it_back(bench):
    server = server_on(bench, "127.0.0.1:0")
    listen = server.url.removeprefix("http://")
    try:
        with urlopen(f"{server.url}/metrics") as answer:
            assert answer.read() == b"qcd_healthy 1.0\n"
        with pytest.raises(OSError, match="in use"):
            server_on(bench, listen)
        assert server.is_alive()
    finally:
        server.stop()
    assert not server.is_alive()
    server_on(bench, listen).stop()


def test_it_does_not_listen_beyond_loopback_without_an_account(bench):
    with pytest.raises(ConfigError, match="qcd user add"):
        server_on(bench, "0.0.0.0:0")


def test_links_keep_the_path_under_which_a_proxy_serves_it(bench):
    server = server_on(bench, "127.0.0.1:0", 'url = "https://lab.example/qc/"')
    try:
        with urlopen(f"{server.url}/qc/incidents") as answer:
            assert answer.url == f"{server.url}/qc/login?next=/qc/incidents"
            assert b'href="/qc/style.css"' in answer.read()
    finally:
        server.stop()
