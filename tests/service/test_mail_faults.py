import trustme

from tests.support.site import QUICK, series
from tests.support.smtp import MailServer, text_of, wait_for


def test_mail_waits_for_a_server_that_is_down_also_across_a_restart(make_site):
    server = MailServer()
    site = make_site(QUICK + server.section())
    with site.start():
        site.write("0.csv", series(0, 150))
        assert "cannot be reached" in wait_for(lambda: site.notices("undelivered"))[0]
        site.write("1.csv", series(1))
        wait_for(lambda: len(site.query("SELECT 1 FROM messages")) == 2)
    with site.start(before="import qcd.service.monitoring as m; m._STUCK *= 0") as service:
        assert "mail has not been getting out" in service.get("/healthz")[1]
        with server:
            site.wait_told()
        assert service.healthy()
    assert site.query("SELECT kind FROM messages ORDER BY id") == [("check",), ("resolved",)]
    assert server.subjects() == [
        f"[qcd] {one}" for (one,) in site.query("SELECT subject FROM messages ORDER BY id")
    ]
    assert site.notices("undelivered") == []


def test_a_slow_server_holds_up_no_judging_and_a_refused_recipient_no_other(make_site, mail_server):
    section = mail_server.section('timeout = "2s"', to='"qa@lab.example", "left@lab.example"')
    site = make_site(QUICK + section)
    mail_server.delay, mail_server.refuse = 600, {"left@lab.example": "550 no such user"}
    with site.start():
        site.write("0.csv", series(0, 150))
        wait_for(lambda: site.query("SELECT 1 FROM messages"))
        site.write("1.csv", series(1, analyte="y"))
        site.wait_stored(6)
        assert "timed out" in wait_for(lambda: site.notices("undelivered"))[0]
        mail_server.delay = 0
        assert "S0-0" in text_of(mail_server.wait())
        wait_for(lambda: any("left@lab.example was refused" in text_of(mail) for mail in mail_server.inbox))
        site.wait_told()
    assert {tuple(mail.recipients) for mail in mail_server.inbox} == {("qa@lab.example",)}
    assert len({mail["Message-ID"] for mail in mail_server.inbox}) == 2


def test_nothing_goes_to_a_server_with_a_wrong_certificate_until_it_is_trusted(make_site, tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    with MailServer(authority.issue_cert("127.0.0.1")) as server:
        site = make_site(QUICK + server.section(security="starttls"))
        with site.start():
            site.write("0.csv", series(0, 150))
            assert "cannot be trusted" in wait_for(lambda: site.notices("undelivered"))[0]
            assert server.inbox == []
            site.configure(QUICK + server.section(f"ca_file = '{tmp_path / 'ca.pem'}'", security="starttls"))
            assert "S0-0" in text_of(server.wait())
