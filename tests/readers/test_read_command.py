from tests.support.command import qcd, qcd_json
from tests.support.reading import DATA, fixture


def test_json_needs_no_configuration_and_stores_nothing(tmp_path):
    rows = qcd_json(
        "read", DATA / "toc-injections.txt", "--json", "--timezone", "Europe/Berlin", cwd=tmp_path
    )
    assert [row["content"] for row in rows] == [10, 10, 23, 24, 20, 20.2]
    assert (rows[2]["time"], rows[2]["mean"]["content"]) == ("2026-03-24T13:00:00+01:00", 23.5)
    assert list(tmp_path.iterdir()) == []


def test_the_table_comes_with_what_was_skipped():
    done = qcd("read", DATA / "toc-summary.txt", "--alias", "NPOC=DOC")
    assert "20.31" in done.stdout and "DOC" in done.stdout
    assert 'Skipped line 9: "Well 1" has no time' in done.stderr


def test_ambiguous_dates_are_refused_by_name(tmp_path):
    (tmp_path / "a.csv").write_text(fixture("icp-oes.csv").replace("24/03", "04/03"), encoding="utf-8")
    done = qcd("read", tmp_path / "a.csv", expect=1)
    assert done.stdout == "" and "--date-order" in done.stderr
    done = qcd("read", tmp_path / "a.csv", "--date-order", "mdy")
    assert "2026-04-03" in done.stdout and "Warning" not in done.stderr


def test_an_instruments_settings_and_controls(tmp_path):
    (tmp_path / "qcd.toml").write_text(
        '[instruments.milk]\nfolder = "in"\naliases = { Fat = "lipid" }\n'
        '[controls.pilot]\ntarget = 4.0\ntolerance = "5%"\n',
        encoding="utf-8",
    )
    first = qcd_json("read", DATA / "wide.csv", "--instrument", "milk", "--json", cwd=tmp_path)[0]
    assert (first["analyte"], first["type"], first["control"]) == ("lipid", "control", "pilot")


def test_mistakes_have_their_exit_codes(tmp_path):
    assert "cannot be opened" in qcd("read", tmp_path / "none.csv", expect=1).stderr
    assert "--date-order" in qcd("read", DATA / "wide.csv", "--date-order", "x", expect=2).stderr


def test_of_two_matching_controls_it_shows_the_one_that_would_be_judged(tmp_path):
    controls = (("any", "QC*"), ("high", "QC high*"))
    sections = "".join(
        f'[controls.{key}]\nnames = ["{name}"]\ntarget = 1\ntolerance = 1\n' for key, name in controls
    )
    (tmp_path / "qcd.toml").write_text(f'[instruments.ic]\nfolder = "."\n{sections}', encoding="utf-8")
    (tmp_path / "a.csv").write_text("sample,analyte,content\nQC high 2,x,1\nQC 2,x,1\n", encoding="utf-8")
    readings = qcd_json("read", "a.csv", "--instrument", "ic", "--json", cwd=tmp_path)
    assert [one["control"] for one in readings] == ["high", "any"]
