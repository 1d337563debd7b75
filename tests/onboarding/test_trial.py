"""`qcd try`: the real verdicts, with nothing stored or sent."""

import json

import pytest
from typer.testing import CliRunner

from qcd.cli import build
from qcd.config import load
from qcd.errors import QcdError, UsageError
from qcd.onboarding.trial import try_files
from tests.support.bench import HEADER, SIMPLE, at, row, standards
from tests.support.smtp import MailServer

DAY = 24 * 60
FILES = {
    "z-first.csv": [row(0, "QC", 100), row(1, "A", 50), row(2, "QC", 101)],
    "m-second.csv": [
        row(DAY, "QC", 100),
        row(DAY + 1, "<b>B", 50),
        row(DAY + 2, "QC", 70),
        row(DAY + 3, "QC", 71),
    ],
    "a-third.csv": [*standards(4 * DAY), row(4 * DAY + 3, "QC", 99), row(4 * DAY + 4, "C", 50)],
}


def laboratory(root, config=SIMPLE):
    (root / "inbox/ic").mkdir(parents=True)
    for name, rows in FILES.items():
        (root / "inbox/ic" / name).write_text(HEADER + "".join(rows), encoding="utf-8")
    (root / "qcd.toml").write_text(f'timezone = "Europe/Berlin"\n{config}', encoding="utf-8")
    return root / "qcd.toml"


def command(config, *arguments):
    result = CliRunner().invoke(build(), ["try", *map(str, arguments), "--config", str(config)])
    if result.exception:
        raise result.exception
    return result.stdout


def test_a_folder_is_judged_as_if_its_files_had_come_one_at_a_time(tmp_path):
    with MailServer() as mail:
        config = laboratory(tmp_path, SIMPLE + mail.section())
        before = sorted(tmp_path.rglob("*"))
        trial = try_files(load(config), charts=True)
        assert (sorted(tmp_path.rglob("*")), len(mail.inbox)) == (before, 0)
    assert [(result.sample, result.verdict) for result in trial.results] == [
        ("A", "valid"),
        ("<b>B", "suspect"),
        ("C", "unchecked"),
    ]
    assert [(mail.time, mail.kind) for mail in trial.mails][:2] == [
        (at(DAY + 3), "recalibrate"),
        (at(4 * DAY + 4), "resolved"),
    ]
    assert (trial.files, len(trial.runs), len(trial.incidents)) == (3, 3, 1)
    assert trial.failing == [("ic", "x", "control", "qc", 6, 0, 2)]
    assert [(chart.analyte, chart.control) for chart in trial.charts] == [("x", "qc")]
    assert "33.3 %" in trial.to_html()


def test_a_file_gives_its_run_s_page_and_leaves_the_record_alone(bench, tmp_path):
    path = bench.write("run.csv", FILES["m-second.csv"])
    printed = command(bench.path, path, "--html", tmp_path / "run.html")
    page = (tmp_path / "run.html").read_text(encoding="utf-8")
    for said in ("1 result to rerun (suspect).", "90 to 110", "A failed check reaches it"):
        assert said in printed and said in page
    assert "&lt;b&gt;B" in page and "stretch-suspect" in page and "<b>B" not in page
    assert bench.export("files") == []
    tried = json.loads(command(bench.path, path, "--json"))
    assert tried["results"] == json.loads(
        json.dumps(bench.run().export("results"), default=lambda t: t.isoformat())
    )


def test_the_instrument_is_the_named_one_or_the_one_whose_folder_holds_the_file(tmp_path):
    settings = load(laboratory(tmp_path, SIMPLE + '[instruments.toc]\nfolder = "inbox/toc"\n'))
    inside, outside = tmp_path / "inbox/ic/z-first.csv", tmp_path / "copy.csv"
    outside.write_bytes(inside.read_bytes())
    assert try_files(settings, inside).results[0].instrument == "ic"
    assert try_files(settings, outside, "TOC").results[0].instrument == "toc"
    for source, name, said in (
        (outside, None, "--instrument"),
        (inside, "tok", "toc"),
        (tmp_path / "x", "ic", "no file"),
    ):
        with pytest.raises(UsageError, match=said):
            try_files(settings, source, name)


def test_what_cannot_be_read_is_named(tmp_path):
    config = laboratory(tmp_path, SIMPLE + '[instruments.toc]\nfolder = "lost"\n')
    (broken := tmp_path / "inbox/ic/broken.csv").write_bytes(b"\x00\x01\x02")
    printed = command(config)
    assert "Not read: broken.csv" in printed and "lost: No such file" in printed and "3 runs" in printed
    with pytest.raises(QcdError, match=r"broken\.csv"):
        command(config, broken)
    with pytest.raises(UsageError, match="was left alone"):
        command(config, "--html", broken)
