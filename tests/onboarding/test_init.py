import shutil
from pathlib import Path

import pytest

from qcd.config import load
from qcd.config.rulebook import rulebook
from qcd.errors import QcdError, UsageError
from qcd.onboarding import set_up
from qcd.readers.options import ReadOptions
from qcd.rules.checks.slope import pair_of
from qcd.rules.plan import Rulebook
from tests.support.command import qcd, qcd_json
from tests.support.reading import BERLIN, DATA, fixture

EXAMPLE = Path(__file__).parents[1] / "data" / "example" / "inbox"
HEADER = "time,sample,analyte,content,unit\n"


def init(source, tmp_path, **keys):
    summary = set_up(source, tmp_path / "qcd.toml", ReadOptions(), BERLIN, **keys).summary
    return load(tmp_path / "qcd.toml"), summary


def inbox(tmp_path, *texts):
    (tmp_path / "in").mkdir()
    for number, text in enumerate(texts):
        (tmp_path / "in" / f"{number}.csv").write_text(text, encoding="utf-8")
    return tmp_path / "in"


def run_of(*results):
    rows = (f"2026-03-24 08:{n:02}:00,{name},Fe,{value},mg/l\n" for n, (name, value) in enumerate(results))
    return HEADER + "".join(rows)


def targets(settings):
    return {c.names[0]: {a: t.target for a, t in c.analytes.items()} for c in settings.controls.values()}


@pytest.mark.parametrize("path", sorted(DATA.iterdir()), ids=lambda path: path.name)
def test_every_format_gives_a_valid_configuration(path, tmp_path):
    settings, _ = init(path, tmp_path)
    (instrument,) = settings.instruments.values()
    assert instrument.folder == DATA.resolve() and instrument.analytes


def test_targets_come_from_names_that_the_results_bear_out_else_from_the_results(tmp_path):
    run = run_of(
        *[("Check 50", value) for value in (49, 78, 94)],
        *[("QC 2", value) for value in (2.2, 2.3, 2.25)],
        *[(f"QC_Low_{n}", value) for n, value in enumerate((0.7, 0.72, 0.74))],
        ("500 µg/l", 0.68),
        ("Plot_CTRL_20260301", 3),
        ("River", 8),
    )
    settings, _ = init(inbox(tmp_path, run), tmp_path)
    assert targets(settings) == {
        "Check 50": {"Fe": 50},
        "QC 2": {"Fe": 2.25},
        "QC_Low_*": {"Fe": 0.72},
        "500 µg/l": {"Fe": 0.5},
    }
    lines = (tmp_path / "qcd.toml").read_text(encoding="utf-8").splitlines()
    assert sum("CONFIRM against the certificate" in line for line in lines) == 4


def test_a_folder_of_instruments_and_controls_known_only_by_response(tmp_path):
    settings, _ = init(EXAMPLE, tmp_path)
    assert list(settings.instruments) == ["cfa", "milk"]
    assert targets(settings)["QC-HIGH"]["nitrite"] == pytest.approx(20, rel=0.02)


def test_what_one_file_settles_is_written_down_for_the_others(tmp_path):
    folder = inbox(tmp_path, fixture("icp-oes.csv").replace("24/03", "04/03"), fixture("icp-oes.csv"))
    settings, summary = init(folder, tmp_path)
    assert settings.instruments["agilent-icp-oes"].date_order == "dmy" and "Warning" not in summary


def test_ambiguous_dates_are_left_to_the_user(tmp_path):
    settings, summary = init(inbox(tmp_path, fixture("icp-oes.csv").replace("24/03", "04/03")), tmp_path)
    assert settings.instruments["agilent-icp-oes"].date_order is None and "Set date_order" in summary


def test_names_stay_text(tmp_path):
    name = 'QC "a" \\ ] # x'
    settings, _ = init(
        inbox(tmp_path, run_of(('"QC ""a"" \\ ] # x"', 2)).replace("Fe", "Fe [a.b]=")), tmp_path
    )
    assert targets(settings) == {name: {"Fe [a.b]=": 2}}


def test_an_existing_configuration_is_only_ever_added_to(tmp_path):
    init(EXAMPLE / "cfa", tmp_path)
    before = (tmp_path / "qcd.toml").read_text(encoding="utf-8")
    with pytest.raises(UsageError, match="--add"):
        init(EXAMPLE / "milk", tmp_path)
    with pytest.raises(UsageError, match="watches that folder already"):
        init(EXAMPLE / "cfa", tmp_path, add=True)
    settings, _ = init(EXAMPLE / "milk", tmp_path, add=True, name="line 2")
    assert list(settings.instruments) == ["cfa", "line 2"]
    assert (tmp_path / "qcd.toml").read_text(encoding="utf-8").startswith(before)


def test_nothing_is_written_without_a_readable_export(tmp_path):
    with pytest.raises(QcdError, match="no header"):
        init(inbox(tmp_path, "some notes\n"), tmp_path)
    assert not (tmp_path / "qcd.toml").exists()


def test_from_one_export_to_a_verdict(tmp_path):
    shutil.copy(DATA / "toc-injections.txt", tmp_path)
    assert "Check 20: NPOC 20 mg/L" in qcd("init", "toc-injections.txt", cwd=tmp_path).stdout
    qcd("run", "--once", cwd=tmp_path)
    findings = qcd_json("export", "findings", "--format", "json", cwd=tmp_path)
    assert [(f["value"], f["status"]) for f in findings if f["rule"] == "control"] == [
        (23.5, "fail"),
        (20.1, "pass"),
    ]


def test_a_sample_given_per_kilogram_does_not_set_the_unit(tmp_path):
    text = run_of(("QC", 5.0)) + "2026-03-24 09:00:00,Soil,Fe,410,mg/kg\n"
    assert targets(init(inbox(tmp_path, text), tmp_path)[0]) == {"QC": {"Fe": 5.0}}


def test_spellings_are_joined_and_the_slope_takes_the_pair_that_is_measured_together(tmp_path):
    days = {
        13: [("Check 10", 10), ("Check 50", 50), ("ICV 50", 50)],
        14: [("Check 10", 10), ("Check 50", 51), ("Check A", 3)],
        15: [("Check 10", 10), ("Chk 50 mg/l", 49)],
        16: [("Check 90", 90)],
    }
    lines = [
        f"2026-03-{day} 08:0{n},{name},Fe,{v},mg/l\n"
        for day, rows in days.items()
        for n, (name, v) in enumerate(rows)
    ]
    (tmp_path / "in").mkdir()
    (tmp_path / "in/a.csv").write_text(
        "time,sample,analyte,content,unit\n" + "".join(lines), encoding="utf-8"
    )
    settings, _ = init(tmp_path / "in", tmp_path)
    names = {key: control.names for key, control in settings.controls.items()}
    assert list(names.values()) == [("Check 10",), ("Check 50", "Chk 50 mg/l"), ("ICV 50",), ("Check 90",)]
    pair = pair_of(Rulebook(rulebook(settings, "in")).plan("Fe"))
    assert [names[spec.key][0] for spec in pair] == ["Check 10", "Check 50"]
