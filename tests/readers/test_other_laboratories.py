"""Known formats as other laboratories set them up: other columns, other habits. All values are invented."""

import csv
import io
import re

import pytest

from qcd.readers import ReadError
from tests.support.reading import fixture, read


def results(text, **keys):
    return [(r.sample, r.analyte, r.response, r.content) for r in read(text, **keys).readings]


def rewritten(name, change, separator=None):
    """A fixture with `change` applied to the header and each row of results."""
    text = fixture(name)
    given = max("\t;,", key=text.count)
    rows = list(csv.reader(io.StringIO(text), delimiter=given))
    header = max(rows, key=len)
    out = io.StringIO()
    csv.writer(out, delimiter=separator or given, lineterminator="\n").writerows(
        change(row + [""] * (len(header) - len(row)), header) if 2 * len(row) > len(header) else row
        for row in rows
    )
    return out.getvalue()


def without(name, title):
    return rewritten(name, lambda row, header: [c for c, t in zip(row, header, strict=True) if t != title])


TITLED = [
    *("arena.csv", "gallery.txt", "tracefinder.csv", "magic-net.csv", "elementar.csv", "milkoscan.csv"),
    *("winescan.csv", "fiastar.csv", "somascope.csv", "dr3900.csv", "multiquant.txt"),
]


@pytest.mark.parametrize("name", TITLED)
def test_order_further_columns_decimal_mark_and_encoding_change_nothing(name):
    def change(row, header):
        further = ["Serial No", "Temperature"] if row == header else ["9184", "21.5"]
        return [re.sub(r"^( *-?\d+)\.(\d+)$", r"\1,\2", cell) for cell in further + row[::-1]]

    changed = rewritten(name, change, ";").encode("utf-16")
    assert sorted(results(changed), key=str) == sorted(results(fixture(name)), key=str)


@pytest.mark.parametrize(
    ("name", "title"),
    [
        ("arena.csv", "Test short name"),
        ("gallery.txt", "Test name"),
        ("dr3900.csv", "Parameter:"),
        ("multiquant.txt", "Component Name"),
    ],
)
def test_without_the_analytes_column_a_file_is_refused(name, title):
    with pytest.raises(ReadError, match="no column names them"):
        read(without(name, title))


def test_a_profile_may_name_the_one_analyte():
    text = without("arena.csv", "Test short name")
    assert results(text, format="thermo-arena", profile={"analyte": "Glucose"}) == results(
        fixture("arena.csv")
    )


def test_unmarked_means_and_deviations_are_refused_and_a_failing_control_is_not():
    text = without("winescan.csv", "Rep #")
    with pytest.raises(ReadError, match="a mean and a deviation"):
        read(text)
    assert ("QC 1", "Ethanol", None, 0.31) in results(text.replace("0.021,0.014", "0.31,0.12"))


def test_a_second_row_of_titles_is_refused():
    text = "Name,N2,,CO2,\n,Height (nA),d15N,Height (nA),d13C\nQC,4.3,0.3,11.3,-4.3\nSoil,2.2,1.1,5.9,-3.6\n"
    with pytest.raises(ReadError, match="second row of titles"):
        read(text)


@pytest.mark.parametrize(
    ("rows", "standards"),
    [
        ("NO3,S2,1 Cal 20,S1,1 Cal 10,S2,1 Cal 5,S2,2 Cal 0,S6,1 Chk 5,S3,1 Cal 10,S2,1", "-SSSS--"),
        ("High,S1,1 Mid,S1,2 Low,S1,10 Stock,S1,1", "SSS-"),
        ("Chk,S3,1 Chk,S3,10 Well 1,4,1 Well 2,5,10", "----"),
    ],
)
def test_lachat_standards_are_the_dilutors_series_and_no_checks_from_its_cup(rows, standards):
    text = "Sample ID,Cup Number,Auto Dilution Factor,Analyte Name,Peak Concentration\n"
    text += "".join(f"{row},Silica,5.5\n" for row in re.findall(r" ?([^,]+,\w+,\d+)", rows))
    assert "".join("S" if r.type == "standard" else "-" for r in read(text).readings) == standards


def test_masshunter_names_a_sample_above_its_file_and_again_above_its_results():
    text = (
        "Compound Method,QC,,QC,QC,,QC\n"
        "Name,Data File,Acq. Date-Time,Area,Data File,Acq. Date-Time,Area\n"
        "Diuron,a.d,3/24/2026 9:00,210,b.d,3/24/2026 9:30,190\n"
    )
    assert [(r.time.minute, r.response) for r in read(text).readings] == [(0, 210), (30, 190)]


def test_skylines_precursor_ion_name():
    text = "Replicate Name,Precursor Ion Name,Area,Background\nPool 1,Betaine,5100,20\n"
    assert results(text) == [("Pool 1", "Betaine", 5100, None)]


def test_elementar_keeps_a_measured_row_without_a_time_and_reads_areas_alone():
    text = (
        "Name,N Area,N Factor,N [%],Date Time\n"
        "Soil,1200,1,0.27,24.03.2026 09:00\nPeat,6100,1,1.41,\nPlot 9,0,1,0,\n"
    )
    assert [(r.sample, r.approximate) for r in read(text).readings] == [("Soil", False), ("Peat", True)]
    assert results("Name,N Area,N Factor,C/N ratio\nSoil,1200,1,9.5\n") == [("Soil", "N", 1200, None)]


def test_milkoscans_reference_values_are_no_analytes():
    text = "Analysis Time,Product Name,Product Code,Sample Number,Fat,Ref Fat\n"
    assert results(text + "3/24/2026 9:00:00 AM,Milk,Raw,P1,4.11,4.2\n") == [("P1", "Fat", None, 4.11)]


@pytest.mark.parametrize("correction", ["", "After Drift Correction"])
def test_icpe_with_or_without_a_correction_needs_all_its_fields(correction):
    text = fixture("icpe.txt").replace("After Drift Correction", correction)
    assert [r.response for r in read(text).readings] == [7.5, 8.4, 5.1]
    with pytest.raises(ReadError, match="fields of a result"):
        read(text.replace("\t" * 10 + "7.5", "\t7.5").replace("\t\t8.4", "\t8.4").replace("\t\t5.1", "\t5.1"))


def magic_net(*rows):
    return "Ident,Sample type,Info 1,Anions.Chloride.Concentration\n" + "".join(
        f"{row},1.5\n" for row in rows
    )


@pytest.mark.parametrize(
    ("rows", "names"),
    [
        (["Run,Standard 1,", "Run,Sample,Weir"], ["Standard 1", "Weir"]),
        (["Run,Sample,QC mix"], ["QC mix"]),
        (["QC mix,Sample,vial 1", "QC mix,Sample,vial 2", "QC mix,Sample,vial 3"], ["QC mix"] * 3),
        (["Weir,Sample,filtered", "Well,Sample,"], ["Weir", "Well"]),
        ([",Standard 1,", ",Sample,Weir"], ["Standard 1", "Weir"]),
    ],
)
def test_names_in_a_short_magic_net_file(rows, names):
    assert [r.sample for r in read(magic_net(*rows)).readings] == names


@pytest.mark.parametrize(("title", "name"), [("Ident", "Run"), ("Info 1", "Weir")])
def test_a_magic_net_file_too_short_to_tell_needs_its_name_column_set(title, name):
    text = magic_net("Run,Sample,Weir")
    with pytest.raises(ReadError, match="could each be the sample's name"):
        read(text)
    chosen = read(text, format="metrohm-magic-net", profile={"columns": {"sample": title}})
    assert [r.sample for r in chosen.readings] == [name]


@pytest.mark.parametrize("separator", [";", "\t"])
@pytest.mark.parametrize("other", ["820", "1.250.000"])
def test_points_that_may_group_thousands_beside_decimal_points(separator, other):
    text = f"Sample;Analyte;Area;Result\nA;Zn;4.100;2.05\nB;Zn;{other};0.41\n".replace(";", separator)
    with pytest.raises(ReadError, match="fraction or thousands"):
        read(text)
    assert results(text, decimal=".")[0] == ("A", "Zn", 4.1, 2.05)
    assert results(text.replace(other, "0.820"))[0] == ("A", "Zn", 4.1, 2.05)
