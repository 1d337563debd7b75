"""Each format, from a small file of invented values."""

import csv
import io
from datetime import datetime

import pytest

from qcd.readers.options import format_names
from tests.support.reading import DATA, fixture, read, xlsx

# fmt: off
# Time of day (None if the row has none), sample, type, analyte, response, content or qualifier, nominal, unit.
EXPECTED = {
    "native.csv": ("native", [
        ("08:00", "STD 1", "standard", "nitrite", 0.011, None, 1, "µg/l"),
        ("08:03", "STD 5", "standard", "nitrite", 0.052, None, 5, "µg/l"),
        ("08:06", "STD 10", "standard", "nitrite", 0.101, None, 10, "µg/l"),
        ("08:09", "QC-LOW", "control", "nitrite", 0.0507, 4.95, None, "µg/l"),
        ("13:12", "Süd 1", "sample", "nitrite", 0.0744, 7.312, None, "µg/l")]),
    "wide.csv": ("table", [
        ("07:00", "Pilot", "sample", "Fat", None, 4.03, None, "%"),
        ("07:00", "Pilot", "sample", "Protein", None, 3.3, None, "%"),
        ("07:02", "Hof Süd", "sample", "Fat", None, 4.33, None, "%"),
        ("07:02", "Hof Süd", "sample", "Protein", None, 3.28, None, "%"),
        ("07:04", "Pilot", "sample", "Fat", None, 4.05, None, "%"),
        ("07:04", "Pilot", "sample", "Protein", None, 3.31, None, "%")]),
    "toc-summary.txt": ("shimadzu-toc", [
        ("11:00", "Curve", "standard", "NPOC", None, 50, None, "mg/L"),
        ("12:30", "DI", "blank", "NPOC", None, 0.05, None, "mg/L"),
        ("12:30", "DI", "blank", "TN", None, 0.01, None, "mg/L"),
        ("13:00", "Check 20", "sample", "NPOC", None, 20.31, None, "mg/L"),
        ("13:00", "Check 20", "sample", "TN", None, 2.04, None, "mg/L")]),
    "toc-injections.txt": ("shimadzu-toc", [
        ("10:00", "Curve", "standard", "NPOC", 50.5, 10, 10, "mg/L"),
        ("10:04", "Curve", "standard", "NPOC", 49.5, 10, 10, "mg/L"),
        ("13:08", "Check 20", "sample", "NPOC", 117.5, 23.5, None, "mg/L"),
        ("13:24", "Check 20", "sample", "NPOC", 100.5, 20.1, None, "mg/L")]),
    "labsolutions.txt": ("shimadzu-labsolutions", [
        ("09:00", "mix", "standard", "Cl", 5000, 4.98, None, None),
        ("13:20", "Well 1", "sample", "Cl", 2500, 2.49, None, None)]),
    "aq2.csv": ("seal-aq2", [
        (None, "2ppm check", "sample", "Nitrate", 0.221, 2.031, None, "mg N/L"),
        (None, "Well 1", "sample", "Nitrate", 0.056, 0.512, None, "mg N/L")]),
    "aq300.csv": ("seal-aq300", [
        ("10:01", "Standard 1", "standard", "Ammonia", 0.01, None, 0, "mg N/L"),
        ("10:02", "Standard 90", "standard", "Ammonia", 0.11, None, None, "mg N/L"),
        ("10:03", "Standard .5000", "standard", "Ammonia", 0.26, None, None, "mg N/L"),
        ("10:04", "CCV", "control", "Ammonia", 0.215, 0.41, None, "mg N/L")]),
    "aa3.txt": ("seal-aa3", [
        ("09:04", "cal10", "standard", "NO3", 10020, 10.02, 10, "µmol/L"),
        ("09:06", "Well 1", "sample", "NO3", 4500, 4.5, None, "µmol/L"),
        ("09:06", "Well 1", "sample", "PO4", 750, 0.75, None, "µmol/L")]),
    "omnion.csv": ("lachat-omnion", [
        ("09:10", "Cal A", "standard", "Ammonia", 3.2, 2, 2, "mg/L"),
        ("09:10", "Cal A", "standard", "Nitrate", 8.4, 4, 4, "mg/L"),
        ("13:13", "Well 1", "sample", "Ammonia", 0.8, 2.5, None, "mg/L"),
        ("13:13", "Well 1", "sample", "Nitrate", 3.1, 7.5, None, "mg/L")]),
    "chromeleon.txt": ("thermo-chromeleon", [
        (None, "Standard 1", "standard", "Fluoride", 0.11, 0.51, None, "mg/l"),
        (None, "Standard 1", "standard", "Chloride", 0.71, 5.02, None, "mg/l"),
        (None, "Standard 1", "control", "Fluoride", None, "n.a.", None, "mg/l"),
        (None, "Standard 1", "control", "Chloride", 0.7, 4.97, None, "mg/l")]),
    "qtegra.csv": ("thermo-qtegra", [
        (None, "BLANK", "standard", "Fe 238.204 (Radial)", 0.4, 0, 0, "ppm"),
        (None, "1000ppb", "standard", "Fe 238.204 (Radial)", 48.5, 1.01, 0.98, "ppm"),
        (None, "Well 1", "sample", "Fe 238.204 (Radial)", 24.5, 0.5, None, "ppm")]),
    "qtegra-labelled.csv": ("thermo-qtegra", [("09:00", "CCV", "control", "63Cu (KED)", None, 4.9, None, "ppb")]),
    "qtegra-list.csv": ("thermo-qtegra-list", [
        (None, "QC 50ppb", "sample", "27Al (KED)", None, 51.2, None, "µg/l")]),
    "icp-oes.csv": ("agilent-icp-oes", [
        ("14:00", "Blank", "standard", "Mn 257.610", 40.5, 0, 0, "mg/L"),
        ("14:02", "Standard 1", "standard", "Mn 257.610", 41000, 0.5, 0.5, "mg/L"),
        ("14:04", "Well 1", "sample", "Mn 257.610", 910000, "-", None, "mg/L")]),
    "icp-ms.csv": ("agilent-icp-ms", [
        ("09:00", "Zero", "standard", "63 Cu [He]", 120, 0, 0, "ug/l"),
        ("09:08", "Low", "control", "63 Cu [He]", 80, "<0.000", None, "ug/l")]),
    "masshunter-quant.csv": ("agilent-masshunter-quant", [
        ("19:01", "Cal A", "standard", "Atrazine", 4200, 2.1, 2, None),
        ("19:14", "QC 1", "control", "Atrazine", 9000, 4.5, 5, None)]),
    "winlab.csv": ("perkinelmer-winlab", [
        ("13:10", "Calib Std 1", "standard", "Cu 327.393", 9000.5, None, None, "mg/L"),
        ("13:14", "Std check", "sample", "Cu 327.393", 4500.5, 0.502, None, "mg/L")]),
    "targetlynx.txt": ("waters-targetlynx", [
        ("15:05", "cal01", "standard", "PFOA", 410.5, 10.2, 10, "ng/L"),
        ("15:05", "cal01", "standard", "PFOS", 380.5, 19.7, 20, "ng/L")]),
    "targetlynx-by-sample.txt": ("waters-targetlynx-by-sample", [
        ("15:05", "cal01", "standard", "PFOA", 410.5, 10.2, 10, None),
        ("15:05", "cal01", "standard", "PFOS", 380.5, 19.7, 20, None),
        ("15:25", "Well 1", "sample", "PFOA", 205.5, 5.1, None, None)]),
    "labsolutions-quant.txt": ("shimadzu-labsolutions-quant", [
        ("14:26", "Cal 1", "standard", "Atrazine", 5000, 1.02, 1, None),
        ("14:36", "Well 1", "sample", "Atrazine", 10500, 2.1, None, None),
        ("14:36", "Well 1", "sample", "Simazine", 2700, "-----", None, None)]),
    "chromeleon-injection.txt": ("thermo-chromeleon-injection", [
        ("09:10", "QC 5", "control", "Fluoride", 0.512, 1.01, None, "mg/l"),
        ("09:10", "QC 5", "control", "Chloride", 1.512, 5.02, None, "mg/l")]),
    "skyline.csv": ("skyline", [
        (None, "SST1", "sample", "Caffeine", 5200, None, None, None),
        (None, "SST2", "sample", "Caffeine", 5100, None, None, None)]),
    "lactoscope.csv": ("lactoscope", [
        ("15:06", "Pilot", "sample", "Fat", None, 4.01, None, "% m/m"),
        ("15:06", "Pilot", "sample", "pH", None, 6.65, None, None),
        ("15:07", "Tank 2", "sample", "Fat", None, 4.12, None, "% m/m"),
        ("15:07", "Tank 2", "sample", "pH", None, 6.61, None, None)]),
    "gallery.txt": ("thermo-gallery", [
        ("09:00", "Stock", "standard", "Nitrate", 0.41, 2.04, 2, "mg/l"),
        ("09:10", "QC 5", "control", "Nitrate", 1.02, 5.1, None, "mg/l"),
        ("13:20", "Well 1", "sample", "Nitrate", 0.41, 20.5, None, "mg/l")]),
    "arena.csv": ("thermo-arena", [
        ("09:00", "Stock", "standard", "Glucose", 0.26, 0.52, 0.5, "g/l"),
        ("12:00", "QC sugar", "control", "Glucose", 0.245, 4.9, 5, "g/l"),
        ("18:00", "Tank 2", "sample", "Glucose", 0.85, 1.7, None, "g/l")]),
    "arena-by-sample.csv": ("thermo-arena-by-sample", [
        (None, "Tank 1", "sample", "Fructose", None, 30.28, None, None),
        (None, "Tank 2", "sample", "Malate", None, 1.02, None, None)]),
    "fiastar.csv": ("foss-fiastar", [
        ("15:46", "Vat 1", "sample", "Free SO2", 160, 18, None, None),
        ("15:46", "Vat 2", "sample", "Free SO2", 280, 62, None, None)]),
    "winescan.csv": ("foss-winescan", [
        ("13:34", "QC 1", "sample", "Ethanol", None, 12.13, None, None),
        ("13:34", "QC 1", "sample", "pH", None, 3.42, None, None),
        ("13:38", "QC 1", "sample", "Ethanol", None, 12.2, None, None),
        ("13:38", "QC 1", "sample", "pH", None, 3.44, None, None),
        ("13:40", "Vat 2", "sample", "Ethanol", None, 11.5, None, None),
        ("13:40", "Vat 2", "sample", "pH", None, 3.2, None, None)]),
    "milkoscan.csv": ("foss-milkoscan", [
        ("06:44", "Pilot", "sample", "Fat", None, 4.19, None, None),
        ("06:48", "Vat 2", "sample", "Cream fat", None, 35.1, None, None)]),
    "somascope.csv": ("perkinelmer-somascope", [
        ("15:06", "Pilot", "sample", "Cell Count", None, 120.5, None, None),
        ("15:07", "Cow 2", "sample", "Cell Count", None, 310.5, None, None)]),
    "dr3900.csv": ("hach-dr3900", [
        ("10:45", "QC 50", "sample", "COD", 0.312, 50.5, None, "mg/L"),
        ("10:46", "Inflow", "sample", "COD", 1.298, 171, None, "mg/L")]),
    "flame-aa.csv": ("agilent-flame-aa", [
        (None, "STANDARD 1", "standard", "Cu", None, None, 2, "mg/L"),
        (None, "Ore 1", "sample", "Cu", None, "OVER", None, "mg/L"),
        (None, "Ore 1", "sample", "Zinc", None, 0.52, None, "mg/L")]),
    "gcmssolution.txt": ("shimadzu-gcmssolution", [
        (None, "Check A", "sample", "Styrene", None, "Not Identified", None, None),
        (None, "Check A", "sample", "Toluene", 50200, 5.02, None, "ppb")]),
    "icpe.txt": ("shimadzu-icpe", [
        ("09:00", "10 ppb", "standard", "Cd 214.438", 7.5, None, None, "ppb"),
        ("13:10", "QC", "sample", "Cd 214.438", 8.4, 11.2, None, "ppb"),
        ("13:10", "QC", "sample", "Cd 228.802", 5.1, 10.9, None, "ppb")]),
    "tracefinder.csv": ("thermo-tracefinder", [
        (None, "run_01", "standard", "Diuron", 20100, 2.01, 2, "ng/mL"),
        (None, "Check A", "control", "Diuron", 10450, 1.04, 1, "ng/mL"),
        (None, "run_04", "sample", "Diuron", None, "N/F", None, "ng/mL")]),
    "xcalibur.csv": ("thermo-xcalibur", [
        ("09:22", "std_01", "standard", "Patulin", 155040, 10.2, 10, "ug/L"),
        ("10:00", "Mid", "control", "Patulin", None, "NF", 40, "ug/L")]),
    "xcalibur-short.csv": ("thermo-xcalibur", [(None, "qc_03", "control", "Patulin", 60750, 40.5, 40, None)]),
    "multiquant.txt": ("sciex-multiquant", [
        ("09:00", "Cal 1", "standard", "Cortisol", 4100, 2.05, 2, None),
        ("13:20", "QC low", "control", "Cortisol", 12, "< 0", 3, None),
        ("13:30", "Serum 1", "sample", "Cortisol", 9900000, "degenerate", None, None)]),
    "skyline-by-replicate.csv": ("skyline-by-replicate", [
        (None, "QC 1", "sample", "Caffeine", 5200, 0.52, None, "uM"),
        (None, "QC 1", "sample", "Diuron", 8100, 0.81, None, "uM"),
        (None, "Well 1", "sample", "Caffeine", None, "#N/A", None, None),
        (None, "Well 1", "sample", "Diuron", 1200, None, None, None)]),
    "masshunter-compounds.csv": ("agilent-masshunter-compounds", [
        (None, "Check A", "sample", "Diuron", 10450, None, None, None),
        (None, "Check A", "sample", "Diuron", 10390, None, None, None)]),
    "masshunter-qualitative.csv": ("agilent-masshunter-qualitative", [
        (None, "Check A", "sample", "Diuron", 24050, None, None, None)]),
    "chemstation-msd.csv": ("agilent-chemstation-msd", [
        ("11:48", "Check A", "sample", "Naphthalene", 47111, 1.98, None, "ng/ml")]),
    "magic-net.csv": ("metrohm-magic-net", [
        ("09:59", "Mix high", "standard", "Nitrate as N", 4.39, 15.17, None, None),
        ("10:18", "Blank", "blank", "Nitrate as N", None, None, None, None),
        ("10:36", "QC mix", "control", "Nitrate as N", 1.71, 5.91, None, None)]),
    "flow-solution.txt": ("oi-flow-solution", [
        ("23:50", "Cal 1", "standard", "PO4", 12515, 0.204, None, "ppm"),
        ("23:50", "Cal 1", "standard", "NO2 as N", 28431, 19.8, None, "ppb"),
        ("00:10", "CCV", "sample", "PO4", 48824, 0.798, None, "ppm"),
        ("00:10", "CCV", "sample", "NO2 as N", 914347, 637.2, None, "ppb")]),
    "elementar.csv": ("elementar-vario", [
        ("11:30", "Soil ref", "sample", "N", 1271, 0.27, None, "%"),
        ("12:18", "Soil ref", "sample", "N", 1419, 0.27, None, "%")]),
}
# fmt: on


def facts(result):
    return [
        (None if r.approximate else f"{r.time:%H:%M}", *r[1:5], r.qualifier or r.content, r.nominal, r.unit)
        for r in result.readings
    ]


def cells(name):
    text = fixture(name)
    return list(csv.reader(io.StringIO(text), delimiter=next(s for s in "\t;," if s in text)))


def written(rows, separator, **dialect):
    csv.writer(buffer := io.StringIO(), delimiter=separator, **dialect).writerows(rows)
    return buffer.getvalue()


def test_every_format_and_fixture_has_a_case():
    assert {path.name for path in DATA.iterdir()} == set(EXPECTED)
    # These are no single grid of cells, and have tests of their own.
    others = {"perkinelmer-syngistix", "westco-smartchem", "agilent-chemstation", "seal-aace-sylk"}
    assert {name for name, _ in EXPECTED.values()} == set(format_names()) - others


SAVED_AS = {
    "as written": fixture,
    "cp1252": lambda name: fixture(name).encode("cp1252"),
    "utf-16": lambda name: fixture(name).encode("utf-16"),
    "utf-16 without a mark": lambda name: fixture(name).encode("utf-16-be"),
    "CR CR LF": lambda name: fixture(name).replace("\n", "\r\r\n"),
    "no last line end": lambda name: fixture(name).rstrip("\n"),
    "commas": lambda name: written(cells(name), ","),
    "semicolons and quotes": lambda name: written(cells(name), ";", quoting=csv.QUOTE_ALL),
    "padded by a spreadsheet": lambda name: written(
        [row + [""] * (20 - len(row)) for row in cells(name)], "\t"
    ),
    "xlsx": lambda name: xlsx({"Sheet1": cells(name)}),
}


@pytest.mark.parametrize("saved", SAVED_AS)
@pytest.mark.parametrize("name", EXPECTED)
def test_format_is_recognised_and_read(name, saved):
    result = read(SAVED_AS[saved](name))
    assert (result.format, facts(result)) == EXPECTED[name]
    assert not any(row.problem for row in result.skipped)
    assert result.held_line is None


@pytest.mark.parametrize("name", ["native.csv", "winlab.csv", "aq2.csv", "skyline.csv"])
def test_columns_may_come_in_any_order_and_case(name):
    header, *rows = (row[::-1] for row in cells(name))
    assert facts(read(written([[title.upper() for title in header], *rows], ","))) == EXPECTED[name][1]


def test_toc_summary_marks_the_curve_and_skips_vials_never_measured():
    result = read(fixture("toc-summary.txt"))
    assert [r.whole_curve for r in result.readings] == [True, False, False, False, False]
    assert [(row.line, row.problem) for row in result.skipped] == [(9, False)]
    assert result.file_date.isoformat() == "2026-03-25T09:00:00+01:00"


def test_toc_summary_with_packed_results():
    result = read(
        "Type\tAnal.\tSample Name\tResult\tDate / Time\n"
        "Standard\tTN\tCurve\t \t3/24/2026 1:00:00 PM\n"
        "Unknown\tNPOC/TN\tWell\tNPOC:2.50mg/L TN:-0.01mg/L\t3/24/2026 2:00:00 PM\n"
    )
    assert [(r.analyte, r.content, r.whole_curve) for r in result.readings] == [
        ("TN", None, True),
        ("NPOC", 2.5, False),
        ("TN", -0.01, False),
    ]


def test_injections_of_a_vial_are_kept_beside_their_mean():
    text = fixture("toc-injections.txt")
    assert [r.content for r in read(text).injections[2]] == [23, 24]
    assert [r.content for r in read(text, injections="each").readings[2:]] == [23, 24, 20, 20.2]


def test_the_last_vial_waits_while_the_file_grows():
    result = read(fixture("toc-injections.txt"), growing=True)
    assert (result.readings[-1].content, result.held_line) == (23.5, 11)


def test_internal_standard_response():
    assert read(fixture("masshunter-quant.csv")).readings[0].istd_response == 8400
    assert read(fixture("targetlynx.txt")).readings[1].istd_response == 8000


def test_syngistix_sheets_are_joined():
    def sheet(unit, values):
        names = ("BLANK", "STD 1", "Calibration Curves", "QC")
        header = [" ", "Sample Id", "Acquisition Time", "QC Status", f"Fe 238.863\n({unit})"]
        rows = [[n, name, f"2026/03/24 09:0{n}:00", "", values[n]] for n, name in enumerate(names)]
        return [header, *rows[:2], header, *rows[2:]]

    book = {
        "Corrected Intensities": sheet("cps", [900, 12000, None, 6100]),
        "Conc. in Calib Units": sheet("mg/L", [0, 2, None, 1.02]),
        "Conc. in Sample Units": sheet("µg/L", [None, None, None, 1020]),
    }
    assert facts(read(xlsx(book))) == [
        ("09:00", "BLANK", "standard", "Fe 238.863", 0, 0, 0, "mg/L"),
        ("09:01", "STD 1", "standard", "Fe 238.863", 12000, 2, 2, "mg/L"),
        ("09:03", "QC", "sample", "Fe 238.863", 6100, 1020, None, "µg/L"),
    ]


def test_typed_cells_of_xls_and_xlsx():
    import xlwt

    rows = [
        ["Date", "Time", "Sample", "Fat %"],
        [datetime(2026, 3, 4), datetime(1, 1, 1, 7, 5).time(), 101, 4.031],
    ]
    book = xlwt.Workbook()
    sheet = book.add_sheet("Milk")
    for y, row in enumerate(rows):
        for x, value in enumerate(row):
            sheet.write(y, x, value, xlwt.easyxf(num_format_str=("D/M/YY", "h:mm", "general", "general")[x]))
    book.save(buffer := io.BytesIO())
    for data in (buffer.getvalue(), xlsx({"Notes": [["none"]], "Milk": rows})):
        (reading,) = read(data).readings
        assert (reading.time.isoformat(), reading.sample, reading.content) == (
            "2026-03-04T07:05:00+01:00",
            "101",
            4.031,
        )


def test_xml_spreadsheet():
    def row(*texts):
        return "<Row>" + "".join(
            f'<Cell ss:Index="{2 * n + 1}"><Data>{t}</Data></Cell>' for n, t in enumerate(texts)
        )

    space = "urn:schemas-microsoft-com:office:spreadsheet"
    table = f"{row('Sample', 'Fat %')}</Row>{row('Pilot', 4.031)}</Row>"
    book = f'<Workbook xmlns="{space}" xmlns:ss="{space}"><Worksheet><Table>{table}</Table></Worksheet></Workbook>'
    assert facts(read(book)) == [(None, "Pilot", "sample", "Fat", None, 4.031, None, "%")]


def test_chromeleon_columns_in_another_order():
    reversed_rows = [row[::-1] for row in cells("chromeleon.txt")]
    assert set(facts(read(written(reversed_rows, "\t")))) == set(EXPECTED["chromeleon.txt"][1])
