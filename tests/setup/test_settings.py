"""Steps 2 and 3, for a new configuration and for one that is there."""

import shutil
import tomllib

import pytest

from qcd.config import load
from qcd.setup.limits import parse_limits

pytestmark = pytest.mark.usefixtures("known_files")

WRITTEN = """\
# Weir laboratory
timezone = 'UTC'   # the clock

[instruments.ic]   # bench 2
folder = "exports"

# From certificate 17.
[controls.qc]
names = ["QC"]
tolerance = "10%"  # SOP 4
analytes.COD = { target = 50 }  # lot 3

# The end.
"""


def saved(inside):
    return tomllib.loads(inside.save())


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("10%", {"tolerance": "10%"}),
        ("+/- 7,5 %", {"tolerance": "7.5%"}),
        ("± 0,05", {"tolerance": 0.05}),
        ("+- 1e-3", {"tolerance": 0.001}),
        ("80-120%", {"low": "80%", "high": "120%"}),
        ("-0.1 to 0.2", {"low": -0.1, "high": 0.2}),
        ("at most 0.02", {"high": 0.02}),
        (">= 90 %", {"low": "90%"}),
    ],
)
def test_ways_to_write_limits(text, keys):
    assert parse_limits(text) == keys


@pytest.mark.parametrize(
    ("text", "advice"),
    [("10", "write 10 %"), ("1,000", "two ways"), ("nan", "not a number"), ("1e999", "not a number")],
)
def test_doubtful_limits_are_refused_and_stay_in_the_form(visit, text, advice):
    inside = visit().press("next").press("next", {"QC, TN: Limits": text})
    assert inside.step == "controls"
    assert "QC, TN, Limits:" in inside.text
    assert advice in inside.text
    assert inside.field("QC, TN: Limits") == text


def test_what_is_confirmed_is_saved(visit):
    inside = visit().press("next")
    typed = {"QC, COD: Target mg/l": "50,5", "QC, COD: Limits": "45 to 56", "QC, COD: Role": "batch"}
    inside.press("next", typed | {"QC: Spellings": "QC\r\nQ.C.*", "TN: tick": False})
    written = saved(inside)
    assert written["controls"]["qc"]["names"] == ["QC", "Q.C.*"]
    assert written["controls"]["qc"]["analytes"] == {
        "COD": {"target": 50.5, "low": 45, "high": 56, "role": "batch"}
    }
    assert written["instruments"]["exports"]["analytes"] == {"COD": {"unit": "mg/l"}}


def test_a_control_with_no_analyte_ticked_does_not_become_one_for_all(visit):
    inside = visit().press("next").press("add", {"QC, COD: tick": False, "QC, TN: tick": False})
    assert "controls" not in saved(inside)


def test_the_trial_follows_the_limits_without_scripts(visit):
    inside = visit().press("next").press("next", {"QC, COD: Target mg/l": "50"})
    assert "3 runs, 6 sample results, 0 incidents" in inside.text
    inside.press("update", {"QC, COD: Limits": "4 %"})
    assert "1 failed of 6" in inside.text
    assert "Suspect1 result" in inside.text
    assert "Not judged. QC, COD" in inside.press("update", {"QC, COD: Limits": "60 to 70"}).text


def test_a_preset_replaces_the_proposed_limits_but_not_typed_ones(visit):
    inside = visit().press("next").press("add", {"Preset": "epa-8000d", "QC, TN: Limits": "5 %"})
    assert (inside.field("QC, COD: Limits"), inside.field("QC, TN: Limits")) == ("", "± 5 %")
    assert 'placeholder="± 20 %"' in inside.response.text
    assert inside.press("add", {"Preset": ""}).field("QC, COD: Limits").startswith("± 1")
    written = saved(inside.press("add", {"Preset": "epa-8000d"}))
    assert written["instruments"]["exports"]["preset"] == "epa-8000d"
    assert "tolerance" not in written["controls"]["qc"]["analytes"]["COD"]


def test_names_are_added_as_control_standard_and_blank(visit):
    inside = visit().press("next")
    for name, kind in (("Weir 20", "control"), ("Weir 21", "standard"), ("Weir 22", "blank")):
        inside.press("add", {"solution": name, "kind": kind})
    written = saved(inside.press("add", {"Standards of COD: Weir 21": "25"}))
    assert written["controls"]["weir-20"]["analytes"]["COD"] == {"target": 20, "tolerance": "10%"}
    assert written["instruments"]["exports"]["standards"] == {"Weir 21": {"COD": 25}}
    assert written["instruments"]["exports"]["blanks"] == ["Weir 22"]


def test_going_back_to_the_file_keeps_what_was_typed(visit, folder):
    inside = visit().press("next").press("add", {"QC, COD: Target mg/l": "51"})
    shutil.copy(folder / "20.csv", folder / "later.csv")
    assert inside.get("file").press("next").field("QC, COD: Target mg/l") == "51"


def test_going_through_a_configuration_changes_nothing(visit, tmp_path):
    (tmp_path / "qcd.toml").write_text(WRITTEN)
    assert visit().press("next").press("next").press("next").save() == WRITTEN


def test_a_configuration_is_edited_in_place(visit, tmp_path):
    (tmp_path / "qcd.toml").write_text(WRITTEN)
    inside = visit().press("next")
    inside.press(
        "add",
        {"QC, COD: Target mg/l": "50.5", "TN: tick": "on", "QC, TN: tick": "on", "QC, TN: Target mg/l": "5"},
    )
    assert inside.save() == WRITTEN.replace(
        "{ target = 50 }  # lot 3\n", "{ target = 50.5 }  # lot 3\nanalytes.TN = { target = 5.0 }\n"
    ).replace('"exports"\n', '"exports"\nanalytes.TN = { unit = "mg/l" }\n')


def test_emptying_the_sd_ends_the_chart_and_leaves_other_lines_alone(visit, tmp_path):
    baseline = "baseline = { since = 2024-03-01, until = 2024-03-21 }\n"
    before = WRITTEN.replace(
        "analytes.COD = { target = 50", baseline + "analytes.COD = { target = 50, sd = 1"
    )
    (tmp_path / "qcd.toml").write_text(before)
    text = visit().press("next").press("add", {"QC, COD: Chart sd": ""}).save()
    assert tomllib.loads(text)["controls"]["qc"]["analytes"] == {"COD": {"target": 50, "baseline": "off"}}
    assert baseline in text


def test_an_instrument_is_added_below_what_is_there(visit, tmp_path, folder):
    before = WRITTEN.replace("names =", 'instruments = "ic"\nnames =')
    (tmp_path / "qcd.toml").write_text(before)
    second = shutil.copytree(folder, tmp_path / "second")
    text = visit(second).press("next", {"What you call this instrument": "IC"}).save()
    assert text.startswith(before)
    settings = load(tmp_path / "qcd.toml")
    assert settings.instruments["ic-2"].folder == second
    assert list(settings.controls_of("ic-2")) == ["qc-2"]


def test_a_folder_of_several_instruments_is_set_up_one_after_the_other(visit, tmp_path, folder):
    (tmp_path / "icp").mkdir()
    (tmp_path / "icp" / "a.csv").write_text("time,sample,analyte,content\n2024-03-25 09:00,Weir,Pb,1\n")
    inside = visit(tmp_path)
    inside.press("next").save()
    assert "further instruments" in inside.text
    inside.press("").press("next").save()
    assert "further instruments" not in inside.text
    assert {name: entry.folder for name, entry in load(inside.path).instruments.items()} == {
        "exports": folder,
        "icp": tmp_path / "icp",
    }
