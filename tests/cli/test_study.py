"""`qcd fit` and `qcd study`. Expected values are those of the validation cases, or by construction."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import openpyxl
import pytest
from pytest import approx
from typer.testing import CliRunner

from qcd.cli import build
from qcd.errors import QcdError
from qcd.studies import Study
from tests.support.bench import HEADER, SIMPLE
from tests.support.command import qcd, qcd_json
from tests.support.worked import annex_b, table_1, write_table

EXAMPLE = Path(__file__).parents[1] / "data" / "example" / "inbox"
X, Y = [2, 4, 6, 8, 10], [0.213, 0.408, 0.615, 0.809, 1.012]


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a command in this process, in a folder with the given files, and returns its one study."""
    monkeypatch.chdir(tmp_path)
    write_table(tmp_path / "standards.csv", "content (mg/l),response", X, Y)
    app = build()

    def invoke(command, **files):
        for name, text in files.items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        plain, data = (
            CliRunner().invoke(app, [*command.split(), *more], catch_exceptions=False)
            for more in (["--html", "sheet.html"], ["--json"])
        )
        (study,) = json.loads(data.stdout)
        assert study["conclusion"] in " ".join(plain.stdout.split())
        assert "<svg" in (tmp_path / "sheet.html").read_text(encoding="utf-8")
        return study

    return invoke


def test_fit_a_table(tmp_path):
    (found,) = qcd_json("fit", write_table(tmp_path / "cu.csv", "x,y", *annex_b("copper")), "--json")
    expected = {
        "slope": 40838.7145714252,
        "intercept": 6773.43013455467,
        "s_y": 21153.1611214806,
        "s_x0": 0.517968338217026,
        "mandel_p": 0.00694273858888358,
    }
    assert {key: found[key] for key in expected} == approx(expected)


def test_fit_a_result_file():
    (found,) = qcd_json("fit", EXAMPLE / "cfa" / "1-calibrated.csv", "--json")
    assert (found["analyte"], found["unit"], found["n"]) == ("nitrite", "µg/l", 8)
    assert (found["s_y"], found["mandel_p"]) == approx((0.000539550631337451, 0.000593534569226874))


def test_fit_says_when_there_are_no_standards():
    assert "holds no calibration" in qcd("fit", EXAMPLE / "milk" / "1-steady.csv", expect=1).stderr


def test_one_dead_analyte_hides_no_other(tmp_path):
    rows = [
        f"2026-03-02 08:0{x}:00,S{x},standard,{name},{gain * x + 1},,{x},mg/l"
        for x in range(4)
        for name, gain in (("Cu", 2), ("Pb", 0))
    ]
    path = write_table(tmp_path / "run.csv", HEADER.strip(), rows)
    done = qcd("fit", path, "--json", "--weighting", "1/x")
    (copper,) = json.loads(done.stdout)
    assert copper["slope"] == approx(2)
    assert "S0" in copper["notes"][0]
    assert "Pb: The response does not change" in done.stderr


@pytest.mark.parametrize(
    "text",
    [
        "1,2.5\n2,4.5\n3,6.5\n",
        "y,x\n2.5,1\n4.5,2\n6.5,3\n",
        "Konzentration;Extinktion\n1;2,5\n2;4,5\n3;6,5\n",
        "Absorbance\tKonz\n2.5\t1\n4.5\t2\n6.5\t3\n",
        "Standard,Conc. (mg/l),Area\nA,1,2.5\nB,2,4.5\nC,3,6.5\n",
        "x,y,remark\n1,2.5,new\n2,4.5,\n3,6.5,old\n",
        "x,y1,y2\n1,2.4,2.6\n2,4.5,\n3,6.4,6.6\n",
    ],
)
def test_layouts_of_a_table(run, text):
    found = run("fit t.csv", t=text)
    assert (found["slope"], found["intercept"]) == approx((2, 0.5))


def test_a_workbook(run, tmp_path):
    book = openpyxl.Workbook()
    for row in [("x", "y"), (1, 9), (2, 7), (3, 5)]:
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    assert run("fit t.xlsx")["slope"] == approx(-2)


def test_contents_that_a_result_file_lacks(run):
    rows = "".join(f"2026-03-02 08:0{x}:00,S{x},standard,Cu,{3 * x},,,mg/l\n" for x in (1, 2, 3))
    with pytest.raises(QcdError, match="--standard"):
        run("fit t.csv", t=HEADER + rows)
    assert run("fit t.csv --standard S1=10 --standard S2=20 --standard S3=30")["slope"] == approx(0.3)


def test_a_saved_study_is_in_the_records(tmp_path):
    (tmp_path / "qcd.toml").write_text(SIMPLE, encoding="utf-8")
    write_table(tmp_path / "t.csv", "x,y", X, Y)
    assert "icp" in qcd("fit", "t.csv", "--save", "icp", cwd=tmp_path, expect=2).stderr
    (printed,) = qcd_json("fit", "t.csv", "--json", "--save", "ic", "--by", "analyst", cwd=tmp_path)
    with closing(sqlite3.connect(tmp_path / "qcd.db")) as database:
        ((data,),) = database.execute("SELECT data FROM studies")
    assert Study.from_json(json.loads(data)).summary() == printed


def test_one_point(run):
    found = run("fit t.csv --through-origin --response 0.505", t="x,y\n10,1.01\n10,0.99\n10,1.03\n")
    assert found["content"] == approx(5)


@pytest.mark.parametrize(
    ("command", "text", "reason"),
    [
        ("fit t.csv", "x,y\n1,1\n2,\n3,3\n", r"t\.csv, line 3"),
        ("fit t.csv", "x,y\n1,1\n2,n.a.\n3,3\n", r"t\.csv, line 3"),
        ("fit t.csv", "x,y\n1,1\n1,2\n", r"t\.csv: All standards have the same content"),
        ("fit t.csv --weighting 1/x", "x,y\n0,0\n1,1\n2,2\n", "no weight"),
        ("fit t.csv --html t.csv", "x,y\n1,1\n2,2\n", r"ends in \.html"),
        ("study repeatability t.csv", "1,25.9,26.1\n2,28,28.6\n", "result 1"),
        ("study comparison t.csv", "instrument,reference\n1,1\n2,\n3,3\n", "line 3"),
        ("study comparison t.csv", "instrument (%),reference (g/l)\n1,10\n2,21\n3,30\n", "one unit"),
        ("fit t.csv", "sample,response\n1,0.1\n2,0.2\n3,0.4\n", "column titles"),
        (
            "study certified t.csv --value 1 --uncertainty 0",
            "n/a\n1.1\n1.2\n",
            'line 1.*"n/a" is not a number',
        ),
        ("study addition t.csv", "volume,response\n0,1\n1,2\n", "--spike"),
        ("study external standards.csv t.csv", "sample,response,added\nA,0.5,3\n", "no unspiked row"),
        ("study preparation t.csv --stock 9", "stock (mg),solution\n5,100\n", "must be in g"),
        ("study preparation t.csv --stock 9 --unit µg/ml", "stock,solution\n5,100\n", "--density"),
    ],
)
def test_mistakes_are_explained(run, command, text, reason):
    with pytest.raises(QcdError, match=reason):
        run(command, t=text)


def test_external_standard_with_a_spike(run):
    samples = "sample,response,added\nriver,0.31,\nRiver,0.95,0.7\nwell,0.52,\nsewer,1.5,\n"
    found = run("study external standards.csv s.csv --factor 0.1", s=samples)
    assert found["recoveries"][0]["recovery_percent"] == approx(91.4743085828628)
    assert found["results"][2]["content"] == approx(0.555953125)
    assert (found["status"], [row["in_range"] for row in found["results"]]) == (
        "warn",
        [True, True, True, False],
    )
    total = run("study external standards.csv s.csv --total-procedure")
    assert total["results"][2]["content"] == approx(5.08554277138569)


def test_a_sample_has_its_own_dilution(run):
    found = run("study external standards.csv s.csv", s="sample,response,dilution\nA,0.52,\nA,0.52,10\n")
    assert [row["content"] for row in found["results"]] == approx([5.08554277138569, 50.8554277138569])


def test_internal_standard(run):
    standards = "x,y,istd\n1,1200,5000\n2,2400,5000\n5,6000,5000\n10,12000,5000\n"
    found = run(
        "study internal t.csv s.csv --istd-content 5 --factor 0.01",
        t=standards,
        s="sample,response,istd\nA,7680,4000\n",
    )
    assert (found["results"][0]["content"], found["results"][0]["istd_recovery_percent"]) == approx(
        (0.08, 80)
    )


def test_standard_addition_from_volumes(run):
    text = "volume,y1,y2\n0,0.151,0.148\n0.1,0.249,0.254\n0.2,0.352,0.347\n0.3,0.455,0.449\n"
    found = run("study addition t.csv --spike 1000 --sample-volume 50", t=text)
    assert (found["content"], found["half_width"]) == approx((2.97961213326703, 0.148540008697828))


def test_limits(run):
    y = [0.121, 0.218, 0.327, 0.415, 0.526, 0.617, 0.729, 0.814, 0.926, 1.018]
    write_table(Path("t.csv"), "x,y", range(1, 11), y)
    found = run("study limits t.csv --blanks b.csv", b="0.01\n0.02\n0.03\n")
    assert found["detection_limit"] == approx(2 * found["decision_limit"])
    assert found["methods"][-1]["quantification_limit"] == approx(10 * 0.01 / found["slope"])


def test_table_1_of_iso_8196(run):
    write_table(
        Path("t.csv"), "Sample,Instrument 1 (g/l),Instrument 2 (g/l),Reference", range(1, 11), *table_1()
    )
    found = run("study comparison t.csv")
    assert (found["slope"], found["s_yx"]) == approx((0.834417070856528, 0.492009962236563))
    assert (found["status"], found["enough_samples"], found["unit"]) == ("fail", False, "g/l")
    assert "0.83442 × present + 5.571" in found["notes"][0]
    statuses = [
        run(f"study repeatability t.csv {more}")["status"]
        for more in ("--specification 0.2", "--specification 0.3")
    ]
    assert statuses == ["fail", "warn"]


def test_repeatability_from_a_row_for_each_replicate(run):
    found = run(
        "study repeatability t.csv --specification 2", t="sample,result\nA,9\nB,18\nA,10\nB,20\nA,11\nB,22\n"
    )
    assert (found["s_r"], found["status"]) == (approx(2.5**0.5), "pass")


def test_limits_for_single_results(run):
    found = run(
        "study single-sample --repeatability 0.226 --accuracy 0.485 --reproducibility 0.45 --replicates 2"
    )
    assert found["limit"] == approx(1.25835510854448, rel=1e-4)
    assert run("study lines --target 40 --sd 0.5")["high"] == approx(40 + 2.58 * 0.5, abs=0.003)


def test_certified_value(run):
    found = run("study certified t.csv --value 10 --uncertainty 0.2", t="result\n10.3\n10.34\n10.26\n")
    assert (found["status"], found["p"]) == ("fail", approx(0.00356630653689114))
    assert found["tests"][1]["agrees"] is True


def test_preparation(run):
    options = "--stock 1000 --uncertainty 0.5 --density 1.016 --u-balance 0.0003 --unit µg/ml"
    (found,) = run(f"study preparation t.csv {options}", t="stock,diluent\n0,100.2\n5.0235,100.102\n")[
        "standards"
    ]
    assert (found["content"], found["expanded_uncertainty"]) == approx((47.0332104368543, 0.0247063046066854))
    assert found["unit"] == "µg/g"


def test_design(run):
    assert [run(f"study design {levels}")["status"] for levels in ("0 2 4 6 8 10", "1 2 3")] == [
        "pass",
        "warn",
    ]


# y = 10x − x², which turns at (5, 25); the replicates lie either side of it.
PARABOLA = "x,y1,y2\n" + "".join(
    f"{x},{10 * x - x * x - 0.01},{10 * x - x * x + 0.01}\n" for x in (0.5, 1, 1.5, 2, 3, 4)
)


def test_a_quadratic_and_its_sample(run):
    study = run("fit t.csv --model quadratic --weighting 1/x² --response 21", t=PARABOLA)
    assert [study[key] for key in ("slope", "curvature", "turning_point", "content")] == approx(
        [10, -1, 5, 3]
    )
    assert (study["status"], study["model"], study["weighting"]) == ("pass", "quadratic", "1/x2")
    assert run("fit t.csv --model quadratic --through-origin")["intercept"] == 0


def test_a_sample_that_the_quadratic_never_reaches(run):
    study = run("fit t.csv --model quadratic --response 26", t=PARABOLA)
    assert (study["content"], study["half_width"]) == (None, None)
    assert "has no content" in study["notes"][0]


@pytest.mark.parametrize(
    ("model", "table", "status", "words"),
    [
        ("average_factor", "1,9\n2,22\n3,30\n4,36\n5,55\n", "pass", "RSD is 10 %"),
        ("average_factor", "1,7\n2,26\n3,30\n4,28\n5,65\n", "warn", "RSD is 30 %"),
        ("average_factor", "1,12.4\n2,18.8\n3,28.2\n4,37.6\n5,47\n", "warn", "of 1 is read back 24 % off"),
        ("average_factor", "1,9\n2,22\n3,30\n", "info", "takes 5 levels"),
        ("quadratic", "1,9\n2,16\n3,21\n", "info", "too few standards"),
        ("quadratic", "1,9\n2,16\n3,21\n4,22\n4,26\n", "fail", "standard of 4"),
    ],
)
def test_how_curves_are_judged(run, model, table, status, words):
    study = run(f"fit t.csv --model {model}", t=table)
    assert (study["status"], words in study["conclusion"]) == (status, True)


def test_an_average_factor_leaves_out_a_result_files_zero(run):
    rows = "".join(f"2026-03-02 08:0{x}:00,S{x},standard,Cu,{3 * x},,{x},mg/l\n" for x in range(4))
    study = run("fit t.csv --model average_factor", t=HEADER + rows)
    assert (study["slope"], study["n"]) == approx((3, 3))
    assert "no response factor" in study["notes"][0]
    with pytest.raises(QcdError, match="Leave out --weighting"):
        run("fit t.csv --model average_factor --weighting 1/x")
