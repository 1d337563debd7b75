"""What network shares and instruments do to a folder. A hang and a lock are planted in the process."""

import shutil

from tests.support.site import QUICK, gate, series
from tests.support.smtp import text_of, wait_for

IMPATIENT = "import qcd.watch.health as h, qcd.watch.watcher as w; h._GRACE *= 0; w._LOCKED_GRACE = 0\n"
STALLS = QUICK + 'stalled_after = "2s"\n'


def hanging(flag):
    return gate(flag, "os:scandir", "str(a[0]).endswith('/ic')")


def test_a_folder_that_vanishes_comes_back_empty_and_is_remade(make_site, mail_server):
    site = make_site(QUICK + mail_server.section(), instruments=("ic", "icp"))
    folder, away = site.inbox / "ic", site.root / "away"
    site.write("0.csv", series(0))
    with site.start(before=IMPATIENT):
        site.wait_stored(3)
        folder.rename(away)
        assert "cannot be read" in text_of(mail_server.wait())
        site.write("0.csv", series(0), "icp")
        site.wait_stored(6)

        folder.mkdir()
        wait_for(lambda: "empty" in "".join(site.notices("folder")))
        shutil.copy(away / "0.csv", folder)
        wait_for(lambda: not site.notices("folder"))

        shutil.rmtree(folder)
        shutil.copytree(away, folder)
        site.write("1.csv", series(1, 150))
        site.wait_stored(9)
        wait_for(lambda: any("S1-0" in text_of(mail) for mail in mail_server.inbox))
        wait_for(lambda: not site.notices("folder"))
        site.wait_told()

    shutil.rmtree(folder)
    folder.mkdir()
    mails = len(mail_server.inbox)
    with site.start(before=IMPATIENT):
        assert "check that the share is connected" in " ".join(text_of(mail_server.wait(mails + 1)).split())


def test_a_folder_that_hangs_holds_up_no_other_and_no_stop(make_site, mail_server, tmp_path):
    site, hang = make_site(STALLS + mail_server.section(), instruments=("ic", "icp")), tmp_path / "hang"
    hang.touch()
    site.write("0.csv", series(0))
    site.write("0.csv", series(0), "icp")
    once = site.start(before=hanging(hang), arguments=["--once"], wait=False)
    assert once.ended() == 0, once.log
    assert "does not answer" in text_of(mail_server.wait())
    assert site.stored() == 3

    with site.start(before=hanging(hang)):
        site.write("1.csv", series(1, 150), "icp")
        assert "S1-0" in text_of(mail_server.wait(2))
        hang.unlink()
        site.wait_stored(9)
        wait_for(lambda: not site.notices("folder"))
        hang.touch()
        wait_for(lambda: site.notices("folder"))


def test_a_locked_file_is_reported_blocks_no_other_and_is_taken_when_free(make_site, mail_server, tmp_path):
    site, lock = make_site(QUICK + mail_server.section()), tmp_path / "lock"
    lock.touch()
    held = gate(lock, "pathlib:Path.open", "a[0].name == 'held.csv'", "raise PermissionError(13, 'In use')")
    with site.start(before=IMPATIENT + held):
        site.write("held.csv", series(1, 150))
        site.write("free.csv", series(0))
        assert "held.csv cannot be opened (In use)" in text_of(mail_server.wait())
        site.wait_stored(3)
        lock.unlink()
        assert "S1-0" in text_of(mail_server.wait(2))
    assert (site.stored(), site.notices("unreadable_file")) == (6, [])


def test_a_bad_file_that_is_taken_away_and_put_back_is_reported_again(bench):
    bench.write("good.csv", series(0))
    path = bench.write("bad.csv", b"\x00\x01\x02")
    for place, notices in (
        (path, ["unreadable_file"]),
        (bench.root / "bad.csv", []),
        (path, ["unreadable_file"]),
    ):
        path = path.rename(place)
        assert bench.run().notices() == notices
