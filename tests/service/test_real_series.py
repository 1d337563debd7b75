"""Two years of one Shimadzu TOC-L."""

import shutil
from datetime import date, datetime

from qcd.reports import schedule
from tests.support.bench import BERLIN
from tests.support.mailbox import new_mails

CONFIG = """
[instruments.toc]
folder = "toc"
[controls.check]
names = ["Chk_Std_50C_2N"]
analytes.NPOC = { target = 50, tolerance = "10%", unit = "mg/L" }
"""


def test_march_2026(make_bench, corpus):
    bench = make_bench(CONFIG, now=datetime(2026, 7, 1, tzinfo=BERLIN))
    paths = sorted((corpus / "instruments" / "series-toc-l").iterdir())
    for path in paths[:-2]:
        shutil.copy(path, bench.root / "toc")
    new_mails(bench.run())
    shutil.copy(paths[-2], bench.root / "toc")
    (mail,) = new_mails(bench.run())
    assert "Recalibrate now" in mail["Subject"]
    assert "78.42" in mail["Subject"]
    shutil.copy(paths[-1], bench.root / "toc")
    assert [one["outcome"] for one in bench.run().export("files")] == ["read"] * 16

    march = {"since": datetime(2026, 3, 1, tzinfo=BERLIN), "until": datetime(2026, 4, 1, tzinfo=BERLIN)}
    findings = bench.export("findings", **march)
    assert [(one["value"], one["status"]) for one in findings[:3]] == [
        (50.45, "pass"),
        (56.22, "fail"),
        (78.42, "fail"),
    ]
    states = bench.export("states", analyte="NPOC", **march)[-2:]
    assert [(one["state"], one["time"]) for one in states] == [
        ("check", findings[1]["time"]),
        ("recalibrate", findings[2]["time"]),
    ]
    assert "78.42" in schedule.write(bench.lab, date(2026, 3, 18)).read_text(encoding="utf-8")
