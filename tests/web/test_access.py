import re
from datetime import timedelta

import pytest

from qcd.accounts import tokens, users
from qcd.store import Database
from tests.support.bench import SIMPLE
from tests.support.pages import PASSWORD, Page, Visitor

PUBLIC = {"/login", "/healthz", "/style.css", "/pages.js", "/icon.svg"}
VALUES = {"day": "2026-03-02", "kind": "readings", "change": "exclude", "step": "withdraw", "form": "csv"}


def requests_of(app):
    addresses = app.url_map.bind("localhost")
    for rule in app.url_map.iter_rules():
        for method in rule.methods:
            values = {name: VALUES.get(name, 1) for name in rule.arguments}
            yield method, addresses.build(rule.endpoint, values, method=method)


def token_of(page):
    return next(fields["csrf_token"] for _, fields in page.forms.values() if "csrf_token" in fields)


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def is_closed(visitor, **options):
    answers = [visitor.client.get(one, **options).status_code for one in ("/", "/api/v1/status", "/metrics")]
    assert answers in ([200, 200, 200], [303, 401, 401])
    return answers[0] == 303


def test_every_route_is_refused_without_a_login(failing):
    failing.add_user("analyst")
    form = {"csrf_token": token_of(failing.get("/login")), "who": "stranger", "reason": "x", "text": "x"}
    before = failing.bench.export("audit")
    closed = [(method, one) for method, one in requests_of(failing.app) if one not in PUBLIC]
    assert len(closed) > 60
    for method, address in closed:
        answer = failing.client.open(address, method=method, data=form)
        if address.startswith(("/api/", "/metrics")):
            assert (answer.status_code, answer.headers["WWW-Authenticate"]) == (401, "Bearer"), address
        else:
            assert (answer.status_code, answer.location.partition("?")[0]) == (303, "/login"), address
    assert failing.bench.export("audit") == before


def test_a_viewer_sees_everything_and_can_send_nothing(failing):
    failing.add_user("wall", "viewer")
    form = {"csrf_token": token_of(failing.log_in("wall")), "reason": "x", "text": "x"}
    before = failing.bench.export("audit")
    pages = [page for kind in failing.crawl().values() for page in kind.values()]
    assert len(pages) > 15
    assert {button for page in pages for button, (_, sent) in page.forms.items() if "csrf_token" in sent} == {
        "Log out"
    }
    for method, address in requests_of(failing.app):
        if method == "POST" and address not in ("/login", "/logout"):
            assert failing.client.post(f"{address}?instrument=ic", data=form).status_code == 403, address
    assert failing.bench.export("audit") == before


def test_every_form_needs_its_token(failing):
    foreign = token_of(Visitor(failing.bench).get("/incidents/1"))
    page, before = failing.get("/incidents/1"), failing.bench.export("audit")
    for method, address in requests_of(failing.app):
        for token in ({}, {"csrf_token": foreign}, {"csrf_token": "ü"}) if method == "POST" else ():
            form = {"who": "analyst", "reason": "x", "text": "x", **token}
            answer = failing.client.post(f"{address}?instrument=ic", data=form)
            assert answer.status_code == 400 and "expired" in answer.text, address
    failing.send(page, "Acknowledge", 403, {"Sec-Fetch-Site": "same-site"}, who="analyst")
    assert failing.bench.export("audit") == before


def test_a_form_outlasts_a_restart(failing):
    page, again = failing.get("/incidents/1"), Visitor(failing.bench)
    again.client.set_cookie("qcd-8466", failing.client.get_cookie("qcd-8466").value)
    assert "Acknowledged incident 1" in again.send(page, "Acknowledge", who="analyst").text


def test_the_record_takes_the_name_of_the_account(failing):
    failing.add_user("Night Shift")
    page = failing.send(failing.get("/incidents/1"), "Log in", name="night shift", password=PASSWORD)
    address, fields = page.forms["Acknowledge"]
    assert "who" not in fields
    failing.client.post(address, data=fields | {"who": "someone else"})
    assert failing.bench.export("incidents")[0]["acknowledged_by"] == "Night Shift"


@pytest.mark.parametrize(
    ("keys", "closed"),
    [
        ("", False),
        ('listen = "[::1]:8466"\nurl = "http://localhost:9000"', False),
        ('listen = "0.0.0.0:8466"', True),
        ('url = "https://qc.lab.example"', True),
        ('hosts = ["qc.lab.example"]', True),
        ('hosts = ["*"]', True),
    ],
)
def test_a_way_in_from_elsewhere_closes_the_pages_at_once(visitor, keys, closed):
    visitor.bench.configure(f"{SIMPLE}[web]\n{keys}\n")
    assert is_closed(visitor) == closed


def test_a_proxy_that_nobody_configured_closes_them_too(visitor):
    assert is_closed(visitor, headers={"X-Forwarded-For": "192.0.2.7"})


def test_removing_the_last_user_leaves_them_closed(visitor):
    visitor.add_user("analyst")
    visitor.log_in("analyst")
    users.remove(visitor.bench.lab, "analyst", who="manager")
    assert is_closed(visitor) and is_closed(Visitor(visitor.bench))
    assert "qcd user add" in visitor.get("/").text
    visitor.log_in("analyst", status=403)
    visitor.add_user("analyst")
    assert is_closed(visitor)


@pytest.mark.parametrize("end", ["password", "time", "logout"])
def test_a_login_ends(visitor, end):
    visitor.add_user("analyst")
    page = visitor.log_in("analyst")
    cookie = visitor.client.get_cookie("qcd-8466-login")
    assert cookie.http_only and cookie.same_site == "Lax"
    if end == "password":
        users.set_password(visitor.bench.lab, "analyst", "another password", who="manager")
    elif end == "time":
        visitor.bench.now += timedelta(hours=12)
    else:
        visitor.send(page, "Log out")
    visitor.client.set_cookie(cookie.key, cookie.value)
    assert is_closed(visitor)


def test_behind_tls_the_cookies_are_secure(make_bench):
    visitor = Visitor(make_bench(SIMPLE + '[web]\nurl = "https://qc.lab.example"\n'))
    visitor.add_user("analyst")
    visitor.log_in("analyst")
    assert all(visitor.client.get_cookie(name).secure for name in ("qcd-8466", "qcd-8466-login"))


def test_a_token_opens_the_api_and_the_metrics_only(visitor):
    visitor.add_user("analyst")
    token = tokens.add(visitor.bench.lab, "lims", who="manager")
    answers = [
        visitor.client.get(one, headers=bearer(token)) for one in ("/api/v1/suspects", "/metrics", "/")
    ]
    assert [one.status_code for one in answers] == [200, 200, 303]
    assert is_closed(visitor, headers=bearer(token[:-1])) and is_closed(visitor, headers=bearer(""))
    tokens.revoke(visitor.bench.lab, "LIMS", who="manager")
    assert is_closed(visitor, headers=bearer(token))


def test_strangers_learn_only_the_status_of_health(visitor):
    assert visitor.client.get("/healthz").json == {"status": "ok", "problems": []}
    visitor.monitor.found = ["the watcher of ic has died"]
    visitor.add_user("analyst")
    answer = visitor.client.get("/healthz")
    assert (answer.status_code, answer.json) == (503, {"status": "failing"})
    token = tokens.add(visitor.bench.lab, "monitor", who="manager")
    assert visitor.client.get("/healthz", headers=bearer(token)).json["problems"] == visitor.monitor.found


@pytest.mark.parametrize(
    ("keys", "host", "ours"),
    [
        ("", "127.0.0.1:8466", True),
        ("", "[::1]:8466", True),
        ("", "LOCALHOST", True),
        ("", "other.example", False),
        ("", "localhost.other.example", False),
        ("", "127.0.0.1.other.example", False),
        ("", "192.0.2.7", False),
        ('listen = "0.0.0.0:8466"', "192.0.2.7:8466", True),
        ('listen = "0.0.0.0:8466"', "other.example", False),
        ('url = "https://qc.lab.example/"', "QC.lab.example:443", True),
        ('hosts = ["*.lab.example"]', "qc.lab.example", True),
        ('hosts = ["*.lab.example"]', "lab.example.other.example", False),
    ],
)
def test_only_its_own_names_are_answered(visitor, keys, host, ours):
    visitor.bench.configure(f"{SIMPLE}[web]\n{keys}\n")
    assert visitor.client.get("/healthz", headers={"Host": host}).status_code == (200 if ours else 400)


def test_guessing_is_throttled_and_ends_by_itself(visitor):
    visitor.add_user("analyst")
    unknown = visitor.log_in("nobody", "wrong", 403).text
    for _ in range(5):
        assert visitor.log_in("analyst", "wrong", 403).text == unknown
    assert "Try again in 15 min" in visitor.log_in("Analyst", status=429).text
    visitor.log_in("analyst", "wrong", 403, {"X-Forwarded-For": "192.0.2.7"})
    visitor.bench.now += timedelta(minutes=15)
    assert "Log out" in visitor.log_in("analyst").text


@pytest.mark.parametrize(
    "asked",
    ["//other.example", "https://other.example", "/\\other.example", "/\t/other.example", "///other.example"],
)
def test_logging_in_never_leads_elsewhere(visitor, asked):
    assert visitor.client.get("/login", query_string={"next": asked}).location == "/"


def test_every_answer_carries_the_policy(failing):
    for address in ("/", "/nowhere", "/api/v1/nothing", "/files/1/download", "/icon.svg"):
        headers = failing.client.get(address).headers
        policy = headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy
        assert not re.search(r"unsafe|\*|https?:", policy)
        assert headers["X-Content-Type-Options"] == "nosniff"


def test_a_database_out_of_reach_is_a_plain_503(visitor, tmp_path):
    (tmp_path / "damaged.db").write_bytes(b"no database" * 500)
    visitor.bench.lab.database.close()
    visitor.bench.lab.database = Database(f"sqlite:///{tmp_path / 'damaged.db'}")
    visitor.monitor.found = ["the database cannot be used"]
    page = Page(visitor.client.get("/"))
    assert page.status == 503 and "Try again" in page.text and "damaged.db" not in page.text
    assert visitor.client.get("/api/v1/suspects").status_code == 503
    assert visitor.client.get("/healthz").json["status"] == "failing"
    assert visitor.client.get("/style.css").status_code == 200
