from datetime import timedelta

import pytest

from qcd.config import load
from qcd.errors import ConfigError
from tests.support.command import qcd

BASE = 'timezone = "UTC"\n[instruments.ic]\nfolder = "in"\n'
MAIL = '[email]\nhost = "h"\nsender = "a@b.example"\n'


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (BASE + 'fodler = "x"', "line 4: instruments.ic.fodler: is not a known key; did you mean 'folder'?"),
        (
            BASE + "[controls.a]\nanalytes.x = { taget = 1 }",
            "line 5: controls.a.analytes.x.taget: is not a known key; did you mean 'target'?",
        ),
        (BASE + "[emial]", "did you mean 'email'?"),
        (BASE + "series_gap = 4", "line 4: instruments.ic.series_gap: write a length of time with its unit"),
        (BASE + "slope_tolerance = 5", 'write a percentage, such as "5%"'),
        (BASE + '[controls.a]\ntarget = "5"\ntolerance = 1', "line 5: controls.a.target: must be a number"),
        (BASE + "[controls.a]\ntarget = nan\ntolerance = 1", "controls.a.target"),
        (BASE + "[controls.a]\ntarget = 5\ntolerance = -1", "must be greater than zero"),
        (BASE + "[controls.a]\nanalytes.x.target = 5", "line 5: controls.a.analytes.x: needs a tolerance"),
        (BASE + "[controls.a]\ntolerance = 5", "controls.a: has no target"),
        (BASE + '[controls.a]\ntarget = 0\ntolerance = "5%"', "no percentage can be taken"),
        (BASE + '[controls.a]\ntarget = 1\ntolerance = 1\ninstruments = ["icp"]', "did you mean 'ic'?"),
        (
            BASE + '[controls.a]\ntarget = 1\nsd = 1\n[controls.b]\nnames = ["A"]\ntarget = 1\nsd = 1',
            "also a name of 'a'",
        ),
        (
            BASE
            + 'slope_controls = ["a", "b"]\n[controls.a]\ntarget = 1\nsd = 1\n[controls.b]\ntarget = 1\nsd = 1',
            "targets differ",
        ),
        (BASE + 'unit = "mg/l"\n[controls.a]\ntarget = 1\nsd = 1\nunit = "%"', "cannot be converted"),
        (BASE + MAIL, "nobody would hear of ic"),
        (BASE + MAIL + 'to = ["a@b, c@d"]', "is not a mail address"),
        (BASE + MAIL + 'password = "x"', "name that in password_env"),
        (BASE + '[reports]\nat = "25:00"', 'such as "06:00"'),
        (BASE + '[alerts]\nescalate_after = "1h"', "go together"),
        (BASE.replace("UTC", "Berlin"), "line 1: timezone: 'Berlin' is not a time zone"),
        (BASE.replace('"in"', '"C:\\Users"'), "single quotes"),
        ('database = "mysql://x"\n' + BASE, "sqlite:///FILE"),
        (BASE + "unit = “mg/l”", "plain quotes"),
        (BASE + "unit =\u00a0'mg/l'\n", "no-break space"),
        (BASE + "preparation_factor = 1,5\n", "with a point"),
        (BASE + "slope_tolerance = 5%\n", "in quotes"),
        ("", "instruments: is missing"),
    ],
)
def test_mistakes_are_named(tmp_path, text, complaint):
    (tmp_path / "qcd.toml").write_text(text, encoding="utf-8")
    with pytest.raises(ConfigError) as caught:
        load(tmp_path / "qcd.toml")
    assert complaint in str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_any_encoding_of_notepad_and_paths_beside_the_file(tmp_path, encoding):
    (tmp_path / "qcd.toml").write_text(
        BASE + 'unit = "µg/l"\nseries_gap = "1h 30min"', encoding=encoding, newline="\r\n"
    )
    settings = load(tmp_path / "qcd.toml")
    instrument = settings.instruments["ic"]
    assert (instrument.unit, instrument.series_gap, instrument.folder) == (
        "µg/l",
        timedelta(minutes=90),
        tmp_path / "in",
    )
    assert (settings.database, settings.reports.folder) == (
        f"sqlite:///{tmp_path / 'qcd.db'}",
        tmp_path / "reports",
    )


def test_the_option_beats_the_environment_beats_the_default(tmp_path):
    for name in ("qcd", "environment", "option"):
        (tmp_path / f"{name}.toml").write_text(BASE.replace(".ic", f".{name}"), encoding="utf-8")
    env = {"QCD_CONFIG": "environment.toml"}
    assert "qcd: watches" in qcd("check-config", cwd=tmp_path).stdout
    assert "environment: watches" in qcd("check-config", cwd=tmp_path, env=env).stdout
    assert "option: watches" in qcd("--config", "option.toml", "check-config", cwd=tmp_path, env=env).stdout
    assert "does not exist" in qcd("check-config", "--config", "option.toml", cwd=tmp_path, env=env).stdout
    assert "qcd init" in qcd("status", "--config", "none.toml", cwd=tmp_path, expect=2).stderr
    assert not (tmp_path / "qcd.db").exists()
