"""What vendors' cells mean, where that is not what they seem to say."""

import pytest

from tests.support.reading import fixture, read


def test_dilutions_in_parts_added_and_none_for_a_calibrator():
    assert [r.dilution for r in read(fixture("gallery.txt")).readings] == [1, 1, 10]
    assert [r.dilution for r in read(fixture("arena.csv")).readings] == [1, 10, 1]
    assert [r.dilution for r in read(fixture("fiastar.csv")).readings] == [1, 2]


@pytest.mark.parametrize("typed", [False, True])
def test_lachat_calibrants_from_the_dilutor_keep_their_content(typed):
    rows = [
        (
            "Sample ID,Cup Number,Auto Dilution Factor,Analyte Name,Peak Area,Peak Concentration",
            "Sample Type",
        ),
        ("800 ppb,S1,1,Silica,32.0,800", "Calibration Standard"),
        ("80 ppb,S1,10,Silica,3.2,80", "Calibration Standard"),
        ("Well,4,1,Silica,36.0,900", "Unknown"),
        ("Well,4,10,Silica,3.8,95", "Unknown"),
    ]
    text = "".join(f"{cells},{word}\n" if typed else f"{cells}\n" for cells, word in rows)
    assert [(r.type, r.content, r.nominal, r.dilution) for r in read(text).readings] == [
        ("standard", 800, 800, 1),
        ("standard", 80, 80, 1),
        ("sample", 900, None, 1),
        ("sample", 950, None, 10),
    ]


def qtegra(*columns):
    layers = zip(
        *((title, "0", analyte, f"Y ({unit})", cell) for title, analyte, unit, cell in columns), strict=True
    )
    starts = ["\t"] * 4 + ["1\tCheck A"]
    text = "".join("\t".join([start, *cells]) + "\n" for start, cells in zip(starts, layers, strict=True))
    return [(r.analyte, r.response, r.istd_response) for r in read(text).readings]


def test_qtegras_response_is_corrected_or_comes_with_its_internal_standard():
    zirconium = [("Raw.Average", "Zr", "cps", "900.5"), ("ExtCal.Average", "Zr", "ppm", "1.0")]
    yttrium = [("Raw.Average", "Y", "cps", "45000"), ("ExtCal.Average", "Y", "%", "90")]
    scandium = [("Raw.Average", "Sc", "cps", "3000"), ("ExtCal.Average", "Sc", "%", "95")]
    corrected = ("ISCorrectedIntensity.Average", "Zr", "cps", "1000.5")
    assert qtegra(*zirconium, *yttrium) == [("Zr", 900.5, 45000)]
    assert qtegra(*zirconium, *yttrium, corrected) == [("Zr", 1000.5, None)]
    assert qtegra(*zirconium, *yttrium, *scandium) == [("Zr", 900.5, None)]


def test_each_injection_has_its_own_internal_standard():
    text = fixture("gcmssolution.txt")
    readings = read(text + "\n" + text.replace("80000", "70000")).readings
    assert [r.istd_response for r in readings] == [80000, 80000, 70000, 70000]


def test_the_date_of_output_settles_day_and_month_and_dates_nothing():
    text = fixture("labsolutions.txt").replace("3/24/2026", "5/3/2026")
    result = read(text.replace("LabSolutions\n", "LabSolutions\nOutput Date\t24/3/2026\n"))
    assert ({f"{r.time:%d %b}" for r in result.readings}, result.file_date) == ({"05 Mar"}, None)


def test_a_year_of_the_taiwanese_calendar():
    text = "Sample,,Diuron Results\nName,Acq. Date-Time,Final Conc.\nCheck A,115/3/4 10:15,5.02\n"
    assert read(text).readings[0].time.isoformat() == "2026-03-04T10:15:00+01:00"


def test_targetlynx_zero_is_a_nominal_only_on_a_standard():
    rows = "\tName\tType\tStd. Conc\tArea\n1\tZero\tStandard\t0\t5\n2\tWeir\t\t0\t81\n3\tWell\tAnalyte\t0.000\t9\n"
    readings = read("Compound 1:  Diuron\n\n" + rows).readings
    assert [(r.type, r.nominal) for r in readings] == [("standard", 0), ("sample", None), ("sample", None)]


def test_skyline_by_file_name_with_the_unit_in_the_result():
    text = (
        "File Name,Sample Type,Molecule,Total Area,Quantification,Explicit Analyte Concentration\n"
        "a01.raw,Standard,Diuron,20100,2.01E-1 uM,0.2\na02.raw,Quality Control,Diuron,0,NaN uM,1\n"
    )
    assert [(r.sample, r.type, r.qualifier or r.content, r.nominal, r.unit) for r in read(text).readings] == [
        ("a01.raw", "standard", 0.201, 0.2, "uM"),
        ("a02.raw", "control", "NaN", 1, "uM"),
    ]


@pytest.mark.parametrize(
    ("idents", "names"),
    [("Run Run Run Run", ["Standard 1", "QC", "Weir", "Well"]), ("S1 A B C", ["S1", "A", "B", "C"])],
)
def test_magic_net_names_come_from_info_where_ident_names_the_run(idents, names):
    rows = zip(idents.split(), ["Standard 1,", "Sample,QC", "Sample,Weir", "Sample,Well"], strict=True)
    text = "Ident,Sample type,Info 1,Anions.Chloride.Concentration\n"
    assert [r.sample for r in read(text + "".join(f"{a},{b},1.5\n" for a, b in rows)).readings] == names


def test_elementars_names_and_titles_may_differ_in_case():
    text = fixture("elementar.csv").replace("3,acetanilide", "3,Acetanilide ").replace("N  Area", "n area")
    assert [(r.sample, r.response, r.content) for r in read(text).readings] == [
        ("Soil ref", 1271, 0.27),
        ("Soil ref", 1419, 0.27),
    ]


def test_winescans_replicates_wait_for_their_mean():
    text = fixture("winescan.csv")
    result = read(text[: text.index("QC 1,Mean")], growing=True)
    assert (result.readings, result.held_line) == ([], 3)


@pytest.mark.parametrize(
    ("name", "marked"),
    [("dr3900.csv", "Inflow COD"), ("flame-aa.csv", "Ore 1 Cu"), ("flow-solution.txt", "CCV NO2 as N")],
)
def test_results_over_range(name, marked):
    readings = read(fixture(name)).readings
    assert [f"{r.sample} {r.analyte}" for r in readings if r.annotation and r.annotation.over_range] == [
        marked
    ]
