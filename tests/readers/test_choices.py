"""The same formats with the columns, tables and languages that another laboratory may choose."""

import pytest

from tests.support.reading import read

AREAS = "No.;Name;Area\n;;µS*min\n;;Chloride\n1;Std;0.7\n2;QC;0.8\n\n"
AMOUNTS = "No.;Name;Amount\n;;mg/l\n;;Chloride\n1;Std;5.0\n2;QC;5.7\n\n"
RETENTION = "No.;Name;Ret.Time\n;;min\n;;Chloride\n1;Std;3.38\n2;QC;3.39\n\n"
JOINED = [("Std", "Chloride", 0.7, 5, "mg/l"), ("QC", "Chloride", 0.8, 5.7, "mg/l")]
BY_DIFFERENCE = "TOC:10.0mg/L TC:15.0mg/L IC:5.0mg/L"

# The file; then sample, analyte, response, content or qualifier, and unit.
CASES = {
    "Chromeleon, a table for each quantity": (AREAS + AMOUNTS, JOINED),
    "Chromeleon, retention times are no amounts": (AMOUNTS + RETENTION + AREAS, JOINED),
    "Chromeleon, amounts alone": (
        AMOUNTS,
        [("Std", "Chloride", None, 5, "mg/l"), ("QC", "Chloride", None, 5.7, "mg/l")],
    ),
    "Chromeleon, the same sequence run twice": ((AREAS + AMOUNTS) * 2, JOINED * 2),
    "Chromeleon in German": (
        "Nr.;Injektionsname;Menge;Fläche\n;;mg/l;µS*min\n;;CD;CD\n;;Fluorid;Fluorid\n1;QC;0,51;0,11\n",
        [("QC", "Fluorid", 0.11, 0.51, "mg/l")],
    ),
    "TOC by difference": (
        "Sample Name;Inj. No.;Analysis(Inj.);Area;Conc.;Result;Excluded\n"
        + f"QC;1;TC;50.5;15.1;{BY_DIFFERENCE};0\nQC;2;TC;49.5;14.9;{BY_DIFFERENCE};0\n"
        f"QC;1;IC;20.5;5.0;{BY_DIFFERENCE};0\nQC;2;IC;29.5;7.0;{BY_DIFFERENCE};1\n" * 2,
        [("QC", "TC", 50, 15, "mg/L"), ("QC", "IC", 20.5, 5, "mg/L"), ("QC", "TOC", None, 10, "mg/L")] * 2,
    ),
    "TOC injections without Conc.": (
        "Sample Name,Analysis(Inj.),Area,Result\nQC,NPOC,50.5,NPOC:10.1mg/L\n",
        [("QC", "NPOC", 50.5, 10.1, "mg/L")],
    ),
    "TOC, an area that may be either analyte's": (
        "Anal.,Sample Name,Area,Result\nNPOC/TN,QC,50.5,NPOC:10.1mg/L TN:2.5mg/L\n",
        [("QC", "NPOC", None, 10.1, "mg/L"), ("QC", "TN", None, 2.5, "mg/L")],
    ),
    "Syngistix, the intensities saved as text": (
        'Sample Id,QC Status,"Fe 238.863\n(cps)"\nQC10,Passed,1360.5\n',
        [("QC10", "Fe 238.863", 1360.5, None, None)],
    ),
    "Syngistix, the contents saved as text": (
        'Sample Id,QC Status,"Fe 238.863\n(mg/L)"\nQC10,Passed,10.5\n',
        [("QC10", "Fe 238.863", None, 10.5, "mg/L")],
    ),
    "TOC in German": (
        "Typ;Probenname;Analyse(Inj.);Fläche;Konz.;Ergebnis;Ausgeschlossen\n"
        "Unbekannt;QC;NPOC;50,5;10,1;NPOC:10,1mg/L;0\nUnbekannt;QC;NPOC;70,5;14,1;NPOC:10,1mg/L;1\n",
        [("QC", "NPOC", 50.5, 10.1, "mg/L")],
    ),
    "WinLab, a check has no sample weight": (
        "Sample ID,Elem,Conc (Calib),Calib Units,Conc (Samp),Samp Units\n"
        "QC,Ca,5.02,mg/L, , \nSoil,Ca,4.1,mg/L,410,mg/kg\n",
        [("QC", "Ca", None, 5.02, "mg/L"), ("Soil", "Ca", None, 410, "mg/kg")],
    ),
    "WinLab, each unit goes with its content": (
        "Sample ID,Elem,Reported Conc (Calib),Samp Units,Calib Units\nQC,Ca,5.02,mg/kg,mg/L\n",
        [("QC", "Ca", None, 5.02, "mg/L")],
    ),
    "ICP-MS, no tune mode and no final content": (
        "Sample,,9 Be\nSample Name,Total Dil.,Meas. Conc. [ ppb ]\nQC,10,2.5\n",
        [("QC", "9 Be", None, 25, "ppb")],
    ),
    "a sample named like an isotope": (
        "Nitrate run,\nSample,Conc.\n10 A,2.5\n",
        [("10 A", "Conc.", None, 2.5, None)],
    ),
    "MassHunter, heights and undiluted contents": (
        "Sample,,Atrazine Results,\nName,Dil.,Calc. Conc.,Height\nQC,2,2.5,800\n",
        [("QC", "Atrazine", 800, 5, None)],
    ),
    "ICP Expert, labelled lines": (
        "Solution Label,Ca-R 317.933 nm ppm,Fe (238.204 nm) ppm,Y 371.029 nm Ratio\nQC,2.02 u,1.5,0.98\n",
        [("QC", "Ca-R 317.933", None, 2.02, "ppm"), ("QC", "Fe (238.204 nm)", None, 1.5, "ppm")],
    ),
    "Skyline, the heavy label first and a point excluded": (
        "Molecule,Replicate,Isotope Label Type,Quantitative,Area,Exclude From Calibration\n"
        "A,Cal1,heavy,True,9000,False\nA,Cal1,light,True,100,False\nA,Cal2,light,True,7,True\n",
        [("Cal1", "A", 100, None, None)],
    ),
    "TargetLynx, a point excluded": (
        "Compound 1: PFOA\n\n\tName\tArea\tPrimary Flags\n1\tcal1\t10.5\tbb\n2\tcal2\t3.5\tbbX\n",
        [("cal1", "PFOA", 10.5, None, None)],
    ),
    "a column of qualifiers": (
        "Sample,Parameter,Qualifier,Result\nQC,Pb,<,0.5\nQC,Cd,U,0.2\nQC,Zn,J,0.7\n",
        [("QC", "Pb", None, "<0.5", None), ("QC", "Cd", None, "U", None), ("QC", "Zn", None, 0.7, None)],
    ),
    "units in the cells": (
        "Sample;Parameter;Result\nQC;Cl;1,234 mg/l\nQC;Fat;3,5%\nQC;Zn;2 or 3\n",
        [("QC", "Cl", None, 1.234, "mg/l"), ("QC", "Fat", None, 3.5, "%")],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_choice(case):
    text, expected = CASES[case]
    found = [(r.sample, r.analyte, r.response, r.qualifier or r.content, r.unit) for r in read(text).readings]
    assert found == expected


def test_a_table_of_something_else_is_reported():
    (skipped,) = read(AMOUNTS + RETENTION).skipped
    assert skipped.line == 7
    assert "Ret.Time" in skipped.reason


def test_a_title_that_a_profile_names_has_no_second_role():
    (reading,) = read("Sample,Result\nQC,0.25\n", profile={"columns": {"response": "Result"}}).readings
    assert (reading.response, reading.content) == (0.25, None)


@pytest.mark.parametrize(
    ("name", "kind"),
    [("CondBlank1", "blank"), ("InstBLK", "blank"), ("C C B", "blank"), ("Blankenese", "sample")],
)
def test_blanks_by_name(name, kind):
    assert read(f"Sample,Result\n{name},0.25\n").readings[0].type == kind
