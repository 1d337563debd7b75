"""Kills and a burst. `make soak` runs the same at full size."""

import os
import random
import time
from collections import Counter

from tests.support.bench import HEADER, row
from tests.support.site import QUICK, series
from tests.support.smtp import wait_for

KILLS = int(os.environ.get("QCD_SOAK_KILLS", "4"))
BURST = int(os.environ.get("QCD_SOAK_BURST", "200"))
SEED = int(os.environ.get("QCD_SOAK_SEED", "1"))
FILES, SAMPLES = 4, 50


def _drop(site, turn):
    """Each instrument gets files of an analyte of its own that end in a failure, and a line more in a day's file."""
    for instrument in ("ic", "icp"):
        for number in range(FILES):
            rows = series(number, 150 if number == FILES - 1 else 100, f"a{turn}", SAMPLES)
            site.write(f"{turn}/{number}.csv", rows, instrument)
        with (site.inbox / instrument / "day.csv").open("a", encoding="utf-8") as file:
            file.write(("" if turn else HEADER) + row(turn, f"D{turn}", 5, analyte="day"))


def _kill_sometime(site, service, mail_server, turn, chance):
    phase = ("starting", "taking", "sending", "any")[turn % 4]
    if phase != "starting":
        service.wait_for_log("Watching", 180)
    mails = len(mail_server.inbox)
    _drop(site, turn)
    if phase == "taking":
        service.wait_for_log("new reading", 180)
    elif phase == "sending":
        wait_for(lambda: len(mail_server.inbox) > mails, 180)
    time.sleep(chance.uniform(0, {"starting": 2.5, "taking": 0.3, "sending": 0.15, "any": 1.5}[phase]))
    assert service.process.poll() is None, service.log
    service.kill()
    assert "Traceback" not in service.log, service.log


def test_kills_at_random_moments_lose_nothing_and_store_nothing_twice(make_site, mail_server):
    site = make_site(QUICK + mail_server.section(), instruments=("ic", "icp"))
    mail_server.linger, chance = 0.1, random.Random(SEED)
    for turn in range(KILLS):
        with site.start(wait=False, arguments=["--verbose"]) as service:
            _kill_sometime(site, service, mail_server, turn, chance)
    readings = 2 * KILLS * (FILES * (SAMPLES + 2) + 1)
    with site.start():
        site.wait_stored(readings, 300)
        site.wait_told(300)

    faults = [(instrument, f"a{turn}") for instrument in ("ic", "icp") for turn in range(KILLS)]
    assert (
        len(
            {
                (one["instrument"], one["analyte"], one["time"], one["sample"])
                for one in site.export("readings")
            }
        )
        == readings
    )
    assert Counter((one["instrument"], one["analyte"]) for one in site.export("suspects")) == dict.fromkeys(
        faults, SAMPLES
    )
    told = site.query(
        "SELECT a.instrument, a.name, m.uid FROM message_incidents l JOIN messages m ON m.id = l.message_id "
        "JOIN incidents i ON i.id = l.incident_id JOIN analytes a ON a.id = i.analyte_id WHERE l.reason <> 'reminder'"
    )
    assert sorted(one[:2] for one in told) == sorted(faults)
    received = {(str(mail["Message-ID"]).strip(" <>"), mail.as_bytes()) for mail in mail_server.inbox}
    assert sorted(uid for uid, _ in received) == sorted({one[2] for one in told})
    if site.lab.database.path:
        assert site.query("PRAGMA integrity_check") == [("ok",)]
    print(
        f"\n{KILLS} kills: {readings} readings stored once each, {len(faults)} faults told once each in "
        f"{len(received)} mails; {len(mail_server.inbox) - len(received)} repeats under the same Message-ID."
    )


def test_a_burst_of_files_is_taken_whole_and_makes_one_mail(make_site, mail_server):
    site = make_site(mail_server.section())
    with site.start() as service:
        site.wait_watching()
        began = time.monotonic()
        for number in random.Random(SEED).sample(range(BURST), BURST):
            # With an offset, since summer time would skip some of the local times.
            rows = series(number, 150 if number == BURST - 1 else 100)
            rows = [line.replace(",", "+01:00,", 1) for line in rows]
            site.write(f"{number}.csv", rows)
        site.wait_stored(3 * BURST, 90 + BURST)
        site.wait_told()
        seconds = time.monotonic() - began
        assert service.healthy()
    assert len(mail_server.inbox) == 1
    assert [one["sample"] for one in site.export("suspects")] == [f"S{BURST - 1}-0"]
    print(
        f"\nA burst of {BURST} files: {3 * BURST} readings stored once each and one mail, in {seconds:.0f} s."
    )
