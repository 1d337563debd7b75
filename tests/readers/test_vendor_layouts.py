"""Exports that are no single grid of cells, or have their samples in columns."""

import pytest

from qcd.readers import ReadError
from tests.support.reading import fixture, read, xlsx


def values(result):
    return [(r.sample, r.analyte, r.response, r.qualifier or r.content) for r in result.readings]


HEADING = r"""Data File C:\Chem32\1\Data\run 7\003F0301.D
Sample Name: Check A

=====================================================================
Acq. Operator   : analyst                        Seq. Line :   3
Acq. Instrument : GC-2                            Location :   3  (F)
Injection Date  : 05/03/2026 1:19:34 PM                Inj :   1
Last changed    : 24/02/2026 4:12:40 PM by analyst
Multiplier            :      1.0000
Dilution              :      2.0000
"""
RULED = """
RetTime  Type  ISTD    Area     Amt/Area    Amount   Grp   Name
 [min]         used  [pA*s]      ratio     [mg/l]
-------|------|----|----------|----------|----------|--|------------------
"""
PEAKS = """\
  2.410 BB        1  1.04210e4    1.90000   79.10000    Methanol
  3.100 BB        1    2.00000    1.00000    0.10000    ?
  3.710           2          -          -          -    Ethyl acetate
  7.118 BB   I    1   51.50000    1.00000   50.00000    3-Pentanol
  9.001 MM   I    2   20.50000    1.00000   50.00000    Dioxane
"""
METHANOL = "  2.410 BB        1   10.00000    1.90000   {}.00000    Methanol\n"


def report(*parts):
    return HEADING + "".join(parts) + "\nTotals without ISTD(s) :     79.2\n"


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_chemstation_report(encoding):
    result = read(report(RULED, PEAKS).encode(encoding))
    assert result.format == "agilent-chemstation"
    assert values(result) == [("Check A", "Methanol", 10421, 79.1), ("Check A", "Ethyl acetate", None, "-")]
    assert [(r.istd_response, r.dilution, r.unit, r.line) for r in result.readings] == [
        (51.5, 2, "mg/l", 15),
        (20.5, 2, "mg/l", 17),
    ]
    assert result.readings[0].time.isoformat() == "2026-03-05T13:19:34+01:00"
    assert result.origins["instrument"] == {"Methanol": ["GC-2"]}


@pytest.mark.parametrize("again", ["", RULED])
def test_chemstation_table_goes_on_after_a_page_break_and_a_name_in_the_next_line(again):
    page = "\nGC-2 06/03/2026 8:14:09 AM      Page 1 of 2\n" + "".join(HEADING.splitlines(True)[:3])
    wrapped = METHANOL.format(12).replace("Methanol", "Propylene") + " " * 56 + "glycol\n"
    assert values(read(report(RULED, METHANOL.format(11), page, again, wrapped))) == [
        ("Check A", "Methanol", 10, 11),
        ("Check A", "Propylene glycol", 10, 12),
    ]


def test_chemstation_takes_the_last_report_with_amounts_and_keeps_signals_apart():
    areas = RULED.replace("Amount", " Width")
    text = report(
        *("   External Standard Report (before recalibration)\n", RULED, METHANOL.format(11)),
        "   External Standard Report (after recalibration)\n",
        *("Signal 1: FID1 A, Front\n", RULED, METHANOL.format(12)),
        *("Signal 2: TCD2 B, Back\n", RULED, METHANOL.format(13)),
        *("   Area Percent Report\n", areas, METHANOL.format(14)),
    )
    assert [(r.analyte, r.content) for r in read(text).readings] == [
        ("Methanol FID1 A", 12),
        ("Methanol TCD2 B", 13),
    ]


def test_chemstation_peak_cut_short_waits():
    result = read(HEADING + RULED + METHANOL.format(11) + PEAKS.splitlines()[2][:-5], growing=True)
    assert ([r.analyte for r in result.readings], result.held_line) == (["Methanol"], 16)


SYLK = """ID;PAACE;N;E
P;PGeneral
C;Y1;X1;K"METH"
C;X5;K"Silica"
C;Y2;X1;K"UNIT"
C;X5;K"µmol/L"
C;Y3;X1;K"Sample ID"
C;X2;K"Cup Type"
C;X3;K"Date Time Stamp"
C;X5;K"Results 1"
C;X6;K"AD Values"
F;P0;Y4;X1
C;K"Check;; A"
C;X2;K"SAMP"
C;X3;K"24/03/2026 2:15:00 PM"
C;X5;K14.020
C;X6;K20110
E
"""


def test_sylk():
    result = read(SYLK.encode("latin-1"))
    assert (result.format, values(result)) == ("seal-aace-sylk", [("Check; A", "Silica", 20110, 14.02)])
    assert (result.readings[0].unit, f"{result.readings[0].time:%d %b %H:%M}") == ("µmol/L", "24 Mar 14:15")


def test_sylk_without_its_end_holds_the_last_row():
    result = read(SYLK[: SYLK.index("110")], growing=True)
    assert (result.readings, result.held_line) == ([], 4)


def test_a_padded_date_with_pm_is_not_taken_for_american():
    with pytest.raises(ReadError, match="date_order"):
        read(SYLK.replace("24/03", "05/03"))
    assert read(SYLK.replace("24/03", "5/3")).readings[0].time.month == 5


def test_a_table_that_begins_with_id_is_no_sylk():
    assert values(read("ID;Protein [%]\nC;3,3\nF;3,4\n")) == [
        ("C", "Protein", None, 3.3),
        ("F", "Protein", None, 3.4),
    ]


def test_lines_wrapped_in_quotes():
    plain = fixture("dr3900.csv")
    wrapped = "".join(f'"{line}"\r\n' for line in plain.splitlines())
    assert read(wrapped.encode("utf-16")).readings == read(plain).readings


def test_smartchem_sheets_are_joined():
    titles = ["SampleID", "Concentration", "Abs", "SampleType", "RunTime", "RunDate"]
    check = ["CCV", "0.41", "0.27", "3", "1:10:00 PM", "2026-03-24"]
    book = {
        "_PO4_Result": [titles, check, ["Weir", "0.69", "0.45", "0", "1:12:00 PM", "2026-03-24"]],
        "_PO4_Controls": [[*titles, "Nominal"], [*check, "0.4"]],
        "_PO4_Calibrants": [titles, ["Calib.", "0.5", "0.33", "4", "1:05:00 PM", "2026-03-24"]],
        "_PO4_Rbl": [titles, ["RBL", "0", "0.02", "5", "1:03:00 PM", "2026-03-24"]],
        "_PO4_Method": [["Test", "Unit"], ["PO4", "mg/L"]],
        "_NO2_Result": [titles, ["Weir", "0.05", "0.11", "0", "1:12:00 PM", "2026-03-24"]],
    }
    result = read(xlsx(book))
    assert result.format == "westco-smartchem"
    assert [(f"{r.time:%H:%M}", *r[1:8]) for r in result.readings] == [
        ("13:05", "Calib.", "standard", "PO4", 0.33, None, 0.5, "mg/L"),
        ("13:10", "CCV", "control", "PO4", 0.27, 0.41, 0.4, "mg/L"),
        ("13:12", "Weir", "sample", "PO4", 0.45, 0.69, None, "mg/L"),
        ("13:12", "Weir", "sample", "NO2", 0.11, 0.05, None, None),
    ]


def test_nexion_contents_come_from_the_sheet_of_concentrations():
    def sheet(unit, *cells):
        rows = [[name, f"24/03/26 10:0{n}:11 AM", "", cells[n]] for n, name in enumerate(("Check A", "Ore"))]
        return [["Sample Id", "Acquisition Time", "QC Status", f"Zr 90\n({unit})"], *rows]

    book = {
        "Raw Intensities": sheet("cps", 50210.5, "S"),
        "Concentrations": sheet("mg/L", 5.01, "S"),
        "Concentrations RSDs": sheet("%", 1.5, 0),
        "Unfactored Concentrations": sheet("mg/L", 0.501, "S"),
    }
    result = read(xlsx(book))
    assert values(result) == [("Check A", "Zr 90", 50210.5, 5.01), ("Ore", "Zr 90", None, "S")]
    assert result.readings[1].annotation.over_range


def test_chromeleon_sheets_count_each_injection_once_and_retention_is_no_clock():
    def table(titles, *rows):
        units = {"Time": "min", "Area": "µS*min", "Amount": "mg/l"}
        below = [["", *(word or units[title] for title in titles)] for word in ("", "CD_1", "Bromate")]
        return [["Injection Name", *titles], *below, *rows]

    book = {
        "Calibration": table(["Time", "Area", "Amount"], ["Mix 2", 4.12, 0.812, 2.04]),
        "Summary": table(
            ["Time", "Area", "Amount"], ["Mix 2", 4.12, 0.812, 2.04], ["Weir", 4.11, 0.377, 0.95]
        ),
        "Amounts": table(["Amount"], ["Mix 2", 2.04], ["Weir", 0.95]),
    }
    result = read(xlsx(book))
    assert values(result) == [("Mix 2", "Bromate", 0.812, 2.04), ("Weir", "Bromate", 0.377, 0.95)]
    assert {(r.approximate, r.time.year) for r in result.readings} == {(True, 2026)}


@pytest.mark.parametrize("stated", ["24-Mar-26\n\tTime acquired\t23:38", "25-Mar-26\n\tTime acquired\t00:20"])
def test_flow_solution_is_dated_across_midnight_from_its_start_or_its_end(stated):
    text = fixture("flow-solution.txt").replace("25-Mar-26\n\tTime acquired\t00:20", stated)
    assert [r.time.day for r in read(text).readings] == [24, 24, 25, 25]


OLDER_FLOW = """Run Results Report
Results completed: 08:58 March 24, 2026.
Operator: analyst

\t\t\tPO4\tNO2
\tTime\tCup\tName\tHeight\tCalc.\tFlags\tHeight\tCalc.\tFlags
\t08:30\t 20\tCCV\t 48865.5\t 0.798\t\t 115041.5\t 0.801\t
\tMean & RSD:\t 48865.5\t 0.798\t0.60\t 115041.5\t 0.801\t0.30
"""


def test_flow_solutions_older_report():
    assert values(read(OLDER_FLOW)) == [("CCV", "PO4", 48865.5, 0.798), ("CCV", "NO2", 115041.5, 0.801)]


@pytest.mark.parametrize("names", ["\t\t\tPO4", ""])
def test_flow_solution_channels_without_their_names_are_refused(names):
    with pytest.raises(ReadError, match="line 6: the channels named above"):
        read(OLDER_FLOW.replace("\t\t\tPO4\tNO2", names))


def test_a_pivoted_row_that_is_out_of_line_refuses_the_file():
    with pytest.raises(ReadError, match="line 3: it has 7 cells and the header has 6"):
        read(fixture("masshunter-compounds.csv").replace("Diuron,", "2,4-D,"))


def test_a_pivoted_row_that_may_be_cut_waits():
    result = read(fixture("skyline-by-replicate.csv")[:-3], growing=True)
    assert ({r.analyte for r in result.readings}, result.held_line) == ({"Caffeine"}, 3)


def test_skylines_pivot_leaves_out_heavy_labels_and_summaries():
    text = "Peptide,Mean Total Area,QC light Total Area,QC heavy Total Area\nPEPTIDER,700,500,900\n"
    assert values(read(text)) == [("QC", "PEPTIDER", 500, None)]


@pytest.mark.parametrize(
    ("name", "right", "moved"),
    [("flame-aa.csv", "0.52,,mg/L", "0.52,1.1,0.104"), ("icpe.txt", "228.802\t", "228.802\t\t")],
)
def test_untitled_fields_out_of_their_places_are_reported(name, right, moved):
    result = read(fixture(name).replace(right, moved))
    assert len(result.readings) == 2
    assert ["in their places" in row.reason for row in result.skipped if row.problem] == [True]
