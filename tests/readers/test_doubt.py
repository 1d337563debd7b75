"""Tables in no known format: what their cells settle, what is refused, and what must go on being read.

The files in `cases/` are invented inputs that an earlier version misread.
"""

from pathlib import Path

import pytest

from qcd.readers import ReadError
from tests.support.command import qcd
from tests.support.reading import fixture, read, xlsx

CASES = Path(__file__).with_name("cases")


def case(name):
    return (CASES / name).read_bytes()


def brief(content, **keys):
    """Each reading as `sample/analyte=content unit`."""
    return [
        f"{r.sample}/{r.analyte}={r.qualifier or r.content} {r.unit or ''}".strip()
        for r in read(content, **keys).readings
    ]


def stamps(content, **keys):
    return [f"{'~' * r.approximate}{r.time:%Y-%m-%d %H:%M}" for r in read(content, **keys).readings]


SETTLED = {
    "an unknown title for the analyte": (
        case("analyte-column-unknown.csv"),
        ["Check A/Urea=5.02 mg/l", "Check A/Sulfite=48.7 mg/l", "Weir 3/Urea=1.1 mg/l"],
    ),
    "a counter": (
        case("counter-preferred-to-sample-name.csv"),
        ["Check A/Sulfite=31.0", "Weir 3/Sulfite=12.0"],
    ),
    "a counter beside Name": (
        "Sample,Name,Fat\n1,Pilot,4.1\n2,Tank,3.9\n",
        ["Pilot/Fat=4.1", "Tank/Fat=3.9"],
    ),
    "weights and factors": (case("junk-columns-as-analytes.csv"), ["Check A/N=10.49 %", "Meal 7/N=5.77 %"]),
    "limits and deviations": (
        "Sample,Zn (mg/l),Zn SD,Zn (RSD),LOD (mg/l),Recovery %,Sample Weight (g),Vial Pos\nQC,1.5,.1,2,.01,99,1.02,4\n",
        ["QC/Zn=1.5 mg/l"],
    ),
    "an unknown counter": (
        "Lfd,Probe,Fett\n1,A,4.1\n2,B,4.2\n3,C,4.3\n",
        ["A/Fett=4.1", "B/Fett=4.2", "C/Fett=4.3"],
    ),
    "no names but the files'": (
        case("nothing-read-exit-0.csv"),
        ["check_a_01/Diuron=5.02", "weir_3_02/Diuron=1.59"],
    ),
    "marked statistics": (
        case("sd-rows-as-results.csv").replace(b"Product", b"Remark"),
        ["Pilot/Fat=35.1", "Pilot/Fat=35.14"],
    ),
    "means alone": ("Sample,Stat,Fat\nPilot,Mean,4.1\nPilot,SD,0.02\nPilot,%RSD,0.5\n", ["Pilot/Fat=4.1"]),
    "statistics in the names": (
        "Time,Sample,Fat\n07:00,QC 1,4.1\n07:01,QC 1,4.3\n07:01,QC 1 Mean,4.2\n07:01,QC 1 SD,0.14\n07:02,Slope,1.01\n",
        ["QC 1/Fat=4.1", "QC 1/Fat=4.3"],
    ),
    "the unit beside the content": (case("wrong-unit-column.csv"), ["Check A/Concentration=50.0 mg/ml"]),
    "the unit of a weight": ("Sample,Weight,Unit,Result [mg/kg]\nQC,1.02,g,55.5\n", ["QC/Result=55.5 mg/kg"]),
    "one result in two columns": ("Sample,Peak Area,Final Conc\nQC,1200,5.1\n", ["QC/Final=5.1"]),
    "a verdict titled Result": ("Sample,Test,Result,Value\nQC,Zn,Pass,5.1\n", ["QC/Zn=5.1"]),
    "a content beside a response": ("Sample,Abs,Nitrate (mg/l)\nQC,0.31,5.1\n", ["QC/Nitrate=5.1 mg/l"]),
    "a word for a content": (
        case("word-in-content-drops-row.txt"),
        ["Check A/Diuron=degenerate", "Weir 3/Diuron=degenerate"],
    ),
    "Height beside analytes": (
        "Sample,Fat,Protein,Height\nQC,4.1,3.3,41\n",
        ["QC/Fat=4.1", "QC/Protein=3.3"],
    ),
    "a recovery below": ("Sample,Zn\nQC,5.1\nCertified,5.0\n% Recovery,102\n", ["QC/Zn=5.1"]),
    "a calibration below": ("Sample,Zn\nQC,5.1\n\nConc,Abs\n0.1,0.01\n", ["QC/Zn=5.1"]),
    "per cent in the cells": ("Sample,Fat\nQC,4.1%\nT,3.9 %\n", ["QC/Fat=4.1 %", "T/Fat=3.9 %"]),
}
AS_BEFORE = {
    "unknown analytes": ("Sample,alpha,beta\nA,1.5,2.5\n", ["A/alpha=1.5", "A/beta=2.5"]),
    "numbers for names": ("Sample,Name,Fat\n901,Miller,4.1\n902,Smith,3.9\n", ["901/Fat=4.1", "902/Fat=3.9"]),
    "numbers alone": ("Sample,Site,Result\n1,Weir,4.1\n2,Well,3.9\n", ["1/Result=4.1", "2/Result=3.9"]),
    "initials": ("Sample,Operator,Fat\nQC,SD,4.1\nQC,CV,4.2\n", ["QC/Fat=4.1", "QC/Fat=4.2"]),
    "names like statistics": (
        "Time,Sample,Fat\n07:00,SD,4.1\n07:01,5th Ave,4.2\n07:02,Max,4.3\n07:03,5th,4.4\n",
        ["SD/Fat=4.1", "5th Ave/Fat=4.2", "Max/Fat=4.3", "5th/Fat=4.4"],
    ),
    "notes beside a result": (
        "Sample,Result,Temp,Weight,Operator,Remark\nQC,5.1,21.5,1.02,ab,ok\nQC,5.2,21.6,1.03,cd,again\n",
        ["QC/Result=5.1", "QC/Result=5.2"],
    ),
    "a field meter": (
        "Sample,pH,Temp (°C),DO (mg/l),Cond\nQC,7.01,21.5,8.2,1413\n",
        ["QC/pH=7.01", "QC/Temp=21.5 °C", "QC/DO=8.2 mg/l", "QC/Cond=1413.0"],
    ),
    "elements like other words": (
        "Sample,Y,Se,Co,In,V\nQC,1.5,2.5,3.5,4.5,5.5\n",
        ["QC/Y=1.5", "QC/Se=2.5", "QC/Co=3.5", "QC/In=4.5", "QC/V=5.5"],
    ),
    "one peak": ("Name,RT,Area,Amount\nQC,4.12,90,5.1\nW,4.15,20,1.1\n", ["QC/Amount=5.1", "W/Amount=1.1"]),
    "substances as samples": (
        "Name,N [%]\nUrea,46.6\nCaffeine,28.9\n",
        ["Urea/N=46.6 %", "Caffeine/N=28.9 %"],
    ),
    "who measured": ("Sample,Tech,Result\nQC,ab,5.1\nQC,cd,5.2\n", ["QC/Result=5.1", "QC/Result=5.2"]),
    "one method": ("Sample,Method,Result\nQC,COD,50.5\nW,COD,20.5\n", ["QC/Result=50.5", "W/Result=20.5"]),
    "products": ("Sample,Product,Fat\nQC,Milk,4.1\nQC,Cream,35.5\n", ["QC/Fat=4.1", "QC/Fat=35.5"]),
    "sheets of days": (
        xlsx(
            {
                "Monday": [["Sample", "Result"], ["QC", 5], ["A", 1]],
                "2026-03-24": [["Sample", "Result"], ["QC", 5], ["B", 2]],
            }
        ),
        ["QC/Result=5.0", "A/Result=1.0", "QC/Result=5.0", "B/Result=2.0"],
    ),
}


@pytest.mark.parametrize(
    ("content", "expected"), {**SETTLED, **AS_BEFORE}.values(), ids={**SETTLED, **AS_BEFORE}
)
def test_readings(content, expected):
    assert brief(content) == expected


TWO_TESTS = "Sample,{},Result\nQC,{},5.1\nQC,{},48.5\nW,{},1.1\nW,{},2.1\n"
TIMED = [["Sample", "Time", "Fe"], ["QC", "2026-03-24 10:00", 5.1]]
REFUSED = {
    "settings": (case("key-value-list-accepted.txt"), "line 4: .*look like settings"),
    "a plate": (case("plate-grid-accepted.csv"), "line 1: .*like a plate"),
    "a spectrum": ("Sample,400,410,420\nQC,0.1,0.2,0.3\n", "titled by numbers"),
    "two channels": (
        case("repeated-titles-lose-channel.txt").replace(b"Run Results", b"Daily"),
        "line 5: .*several columns are titled",
    ),
    "tables side by side": ("Sample,Fat,,Sample,Fat\nA,4.1,,B,3.9\n", 'titled "Sample"'),
    "no known title for the names": (
        case("refusal-quotes-wrong-line.tsv").replace(b"/ctrl", b"/check"),
        'line 4: .*the samples\' names \\(perhaps "Sample/check ID"\\)',
    ),
    "no known title for the results": (
        "Run 7\nSample,Test,Ausbeute\nQC,Zn,5.1\n",
        'line 2: .*results \\(perhaps "Ausbeute"',
    ),
    "analytes under any title": (
        TWO_TESTS.format("Was", "AB", "XY", "AB", "XY"),
        '"Was" seems to say what was',
    ),
    "analytes by number": (TWO_TESTS.format("Channel", 1, 2, 1, 2), '"Channel" seems to say'),
    "analytes by method": (TWO_TESTS.format("Method", "a", "b", "a", "b"), 'methods "a" and "b"'),
    "analytes by unit": (TWO_TESTS.format("Unit", "mg/l", "NTU", "mg/l", "NTU"), '"mg/l" and "NTU"'),
    "analytes by heading": (
        "Nitrite\nSample,Result\nQC,5.1\nW,1.1\n\nUrea\nSample,Result\nQC,50.1\nW,2.1\n",
        'line 7: the tables under "Nitrite" and "Urea"',
    ),
    "analytes by sheet": (
        xlsx({"NO2": [["Sample", "Result"], ["QC", 5]], "NO3": [["Sample", "Result"], ["QC", 50]]}),
        'sheets "NO2" and "NO3"',
    ),
    "intensities and contents": (
        xlsx({"Conc": TIMED, "Raw": [TIMED[0], [*TIMED[1][:2], 90210]]}),
        "same measurements different values",
    ),
    "two lines of one element": (
        "Sample,Element,Wavelength,Conc\nQC,Cu,324.754,5.1\nQC,Cu,327.393,5.3\n",
        'differ in "Wavelength"',
    ),
    "a list of peaks": ("Name,RT,Area\nDiuron,4.1,900\nLinuron,6.3,500\n", "different peaks"),
    "analytes in rows": ("Sample,W1,Well 2\nNitrate,5.1,1.2\nSulfate,20.5,8.8\n", "holds analytes such as"),
    "names under an unknown title": (
        "Sample,Bez,Fat\n1,Pilot,4.1\n2,Tank,3.9\n",
        '"Sample" and "Bez" could each',
    ),
    "two results": ("Sample,Test,Calc Amt,Measured Conc\nQC,Zn,5.1,51\n", "could each be the result"),
    "two times": (
        "Sample,Fat,A,B\nQC,4.1,2026-03-24 10:00,2026-03-20 08:00\n",
        '"A" and "B" could each be the time',
    ),
    "unknown analytes beside Value": (
        "Sample,alpha,beta,Value\nQC,4.1,3.3,41\n",
        '"alpha" and "beta" look like',
    ),
    "analytes under Name": ("Sample,Name,Amount\nQC,PFOA,5.0\nQC,PFOS,5.1\n", '"Name" seems to say'),
    "total and dissolved": (
        "Sample,Test,Fraction,Result\nA,Zn,Total,5.1\nA,Zn,Dissolved,2.1\n",
        '"Fraction"',
    ),
    "a row for each quantity": ("Sample,What,Zn\nQC,Intensity,9000\nQC,Conc.,5.1\n", "different quantities"),
    "a spectrum in rows": ("Sample,nm,Abs\nQC,400,0.1\nQC,402,0.2\n", '"nm"'),
    "a chromatogram": (
        "Sample,Minutes,Value\n" + "".join(f"QC,{n / 10},{n % 7}.2\n" for n in range(30)),
        "even steps",
    ),
    "samples side by side": ("Sample,QC 1,Weir\nDiuron,5.1,1.2\nLinuron,5.2,0.3\n", "side by side"),
    "a work list": ("Sample,Vial,Amount\nA,1,1\nB,2,1\nC,3,1\n", "yet to be measured"),
    "any table": ("id,age,income\n7,31,50.5\n9,45,61.5\n", "nothing shows"),
    "mostly bad rows": ("Sample,Test,Result\nA,Zn,1.5\nB,Zn,1.5.\nC,Zn,2x\n", "line 3: .*2 of its 3 rows"),
    "years apart": (
        "Date,Sample,Fat\n2026-03-24,A,4.1\n2014-12-04,B,4.2\n2026-03-25,C,4.3\n",
        "line 3: .*2014-12-04",
    ),
    "a vendor's rows, all bad": (fixture("winlab.csv").replace("/2026", "/2O26"), "rows cannot be read"),
    "a vendor's contents, unused": (
        "Molecule,Replicate,Area,Final Amt\nA,QC,900,5.1\n",
        '"Final Amt" that looks like the results',
    ),
}


@pytest.mark.parametrize(("content", "cause"), REFUSED.values(), ids=REFUSED)
def test_refused(content, cause):
    with pytest.raises(ReadError, match=f"{cause}.*`qcd setup`"):
        read(content)


def test_a_profile_settles_a_doubt():
    text = TWO_TESTS.format("Was", "AB", "XY", "AB", "XY")
    assert brief(text, profile={"columns": {"analyte": "Was"}})[:2] == ["QC/AB=5.1", "QC/XY=48.5"]
    assert brief("Sample,Weight [mg]\nQC,101.5\n", profile={"based_on": "table"}) == ["QC/Weight [mg]=101.5"]


def test_a_doubtful_table_beside_the_results_is_reported():
    results = [["Sample", "Fat"], ["QC", 4.1], ["A", 3.9], ["B", 3.8]]
    result = read(xlsx({"Results": results, "Plate": [["Sample", 1, 2], ["A", 0.1, 0.2]]}))
    assert [r.sample for r in result.readings] == ["QC", "A", "B"]
    assert [(row.problem, "like a plate" in row.reason) for row in result.skipped] == [(True, True)]


def test_a_wide_table_that_gains_a_column_keeps_its_analytes():
    assert brief(case("wide-value-column.csv"))[-3:-1] == ["REF-A/Fat=4.9", "REF-A/Protein=3.31"]


def test_a_word_for_a_content_keeps_response_and_nominal():
    readings = read(case("word-in-content-drops-row.txt")).readings
    assert [(r.response, r.nominal) for r in readings] == [(10450, 5), (3310, None)]


def test_a_measurement_on_two_sheets_counts_once():
    readings = read(case("sheets-counted-twice.xlsx")).readings
    assert [(r.sample, r.content, r.nominal) for r in readings] == [
        ("CCV", 0.502, 0.5),
        ("Weir 3", 0.11, None),
    ]
    rows = [["Sample", "Fat"], ["QC", 4.1], ["A", 3.9], ["QC", 4.1]]
    assert brief(xlsx({"Controls": rows[:2] + rows[3:], "All": rows})) == [
        "QC/Fat=4.1",
        "A/Fat=3.9",
        "QC/Fat=4.1",
    ]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (case("time-column-unknown.csv"), ["2026-03-24 10:15", "2026-03-24 10:17"]),
        (case("utc-offset-time.csv"), ["2026-03-24 10:15"]),
        ("Time,Sample,Fat\n2026-03-24 10:15 UTC-5,QC,4.1\n", ["2026-03-24 16:15"]),
        (
            "Time,Sample,Fat\n115/3/24 10:15,QC,4.1\n24/3/2569 10:16,QC,4.1\n",
            ["2026-03-24 10:15", "2026-03-24 10:16"],
        ),
        ("Sample,Fat,Sampled,Done\nQC,4.1,2026-03-20 08:00,2026-03-24 10:15\n", ["2026-03-24 10:15"]),
        ("Sample,Date,Analysed,Zn\nQC,2026-03-01,2026-03-24 10:15,5.1\n", ["2026-03-24 10:15"]),
        ("Sample,Fat,Comp. Time\nQC,4.1,46105.4270833\n", ["2026-03-24 10:15"]),
        ("Sample,Fat,Date,Time\nQC,4.1,46105,10:15:00\n", ["2026-03-24 10:15"]),
        ("Sample,Fat,Date,Time\nQC,4.1,46105,0.4270833\n", ["2026-03-24 10:15"]),
        ("Sample,Fat,Expiry\nQC,4.1,2028-01-31\n", ["~2026-12-20 13:00"]),
        ("Sample,Fat,Detection Date,Detection Time\nQC,4.1,2026-03-24,10:15\n", ["2026-03-24 10:15"]),
        ("Sample,Time,Area,Injected\nQC,4.14,900,2026-03-24 10:15\n", ["2026-03-24 10:15"]),
        ("Sample,Date,Time,Area\nQC,24.03.2026,4.143,900\n", ["~2026-03-24 00:00"]),
        ("Sample,Date,Time,Fat\nQC,24.03.2026,9.15,4.1\n", ["2026-03-24 09:15"]),
        ("Sample,Run Time,Fat,Stamp\nQC,00:05:30,4.1,2026-03-24 10:15\n", ["2026-03-24 10:15"]),
        ("Date acquired,24-Mar-26\n\nSample,Time,Fat\nQC,10:15,4.1\n", ["~2026-03-24 10:15"]),
    ],
)
def test_the_time_of_measurement(content, expected):
    assert stamps(content) == expected


def test_a_log_may_span_years_and_pause():
    days = ["2019-05-02", *(f"2026-03-{day:02}" for day in range(1, 12))]
    assert len(read("Date,Sample,Fat\n" + "".join(f"{day},QC,4.1\n" for day in days)).readings) == 12
    assert len(read("Date,Sample,Fat\n2019-05-02,A,4\n2026-03-01,B,4\n", date_order="ymd").readings) == 2


def diluted(*cells):
    return read("sample\tanalyte\tresponse\tdilution\n" + "".join(f"S\tZn\t5\t{cell}\n" for cell in cells))


def test_dilutions():
    assert [r.dilution for r in read(case("dilution-as-ratio.csv")).readings[4:8]] == [10] * 4
    tenfold = ("1 : 10", "x10", "10 ×", "1 in 10", "1+9", "10-fold", "5:50", "01:10:00", "DF 10")
    assert [r.dilution for r in diluted(*tenfold).readings] == [10] * len(tenfold)
    assert [r.dilution for r in diluted("", "-", "none", "1:1", "0", "1:2.5").readings] == [1] * 5 + [2.5]


@pytest.mark.parametrize("cell", ["10:1", "tenfold", ">10", "2026-01-10", "1:0", "-5", "10%"])
def test_an_unreadable_dilution_is_never_one(cell):
    result = diluted("2", cell)
    assert ([r.dilution for r in result.readings], [(row.line, row.problem) for row in result.skipped]) == (
        [2],
        [(3, True)],
    )


def test_a_sample_coded_like_its_neighbours_is_no_blank():
    assert {r.type for r in read(case("blank-like-names.csv")).readings} == {"sample"}


@pytest.mark.parametrize(
    ("name", "content", "kind"),
    [
        ("Blanco River", 3.0, "sample"),
        ("Blank Creek 2", 3.0, "sample"),
        ("Wash 3", 3.0, "sample"),
        ("Wash 3", 0.1, "blank"),
        ("DI-7", 0.1, "blank"),
        ("Method Blank 2", 3.0, "blank"),
        ("CCB", 3.0, "blank"),
        ("DI water", 3.0, "blank"),
    ],
)
def test_an_unsure_blank_is_settled_by_its_result(name, content, kind):
    result = read(f"Sample,Zn\nWeir,3.1\nOutfall,2.9\n{name},{content}\n")
    assert result.readings[-1].type == kind
    assert result.guessed_blanks == ([name] if content < 1 else [])


def test_qcd_read_fails_where_nothing_is_read(tmp_path):
    (tmp_path / "a.csv").write_text("Sample,Test,Result\n", encoding="utf-8")
    assert "holds no readings" in qcd("read", tmp_path / "a.csv", expect=1).stderr
    assert "qcd setup" in qcd("read", CASES / "plate-grid-accepted.csv", expect=1).stderr
