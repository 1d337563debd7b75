"""The reading keys, and the profiles in the documentation."""

import re
import tomllib
from pathlib import Path

import pytest
from pydantic import ValidationError

from qcd.readers import ReadError
from qcd.readers.options import ReadOptions, format_names
from tests.support.reading import fixture, read

DOCS = Path(__file__).parents[2] / "docs"


def nominals(text, **keys):
    return [r.nominal for r in read(text, **keys).readings if r.type == "standard"]


def test_aliases_ignore_case_and_spaces_and_prefer_the_exact():
    text = fixture("icp-ms.csv")
    assert read(text, aliases={"63  cu  [ He ]": "Cu", "63*": "other"}).readings[0].analyte == "Cu"
    assert read(text, aliases={"*Cu*": "copper"}).readings[0].analyte == "copper"


def test_nominals_come_from_names_only_when_asked_and_never_from_a_cup():
    assert nominals(fixture("aq300.csv")) == [0, None, None]
    assert nominals(fixture("aq300.csv"), nominals_from_names=True) == [0, None, 0.5]


def test_a_nominal_in_a_name_is_converted_or_left_out():
    text = "sample,type,analyte,response,unit\n500 µg/l,std,Fe,1,mg/l\n2ppm,std,Fe,2,mg/l\n1 ppb / 5 ppb,std,Fe,3,ppb\n"
    assert nominals(text, nominals_from_names=True) == [0.5, None, None]
    assert nominals(text, nominals_from_names=True, ppm="mg/l") == [0.5, 2, None]


def test_standards_table_by_name_level_and_analyte():
    table = {"standard 1": {"fluoride": 0.5, "Chloride": 5}}
    readings = read(fixture("chromeleon.txt"), standards=table).readings
    assert [(r.type, r.nominal) for r in readings[:3]] == [
        ("standard", 0.5),
        ("standard", 5),
        ("control", None),
    ]
    assert nominals(fixture("labsolutions.txt"), standards={"level 2": 5}) == [5]
    assert nominals("sample,analyte,response\nA,Fe,1\nB,Fe,2\n", standards={"A": 3}) == [3]


def test_blanks():
    assert read(fixture("aq2.csv"), blanks="well*").readings[1].type == "blank"


def test_encoding():
    data = "sample;fat %\nŁódź;4,1\n".encode("cp1250")
    assert read(data, encoding="cp1250").readings[0].sample == "Łódź"
    with pytest.raises(ReadError, match="line 2: it is not utf-8 text"):
        read(data, encoding="utf-8")


def test_a_named_format_is_the_only_one_tried():
    with pytest.raises(ReadError, match='of the format "lactoscope"'):
        read(fixture("wide.csv"), format="lactoscope")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"format": "shimadzu-tok"}, 'Did you mean "shimadzu-toc"'),
        ({"encoding": "rot13"}, "no encoding"),
        ({"separator": ";;"}, "one character"),
        ({"ppm": "yes"}, "mg/l"),
        ({"profile": {"wide": [{"title": "(.*)"}]}}, "names the analyte"),
        ({"profile": {"headings": "(?P<sampel>.*)"}}, "names no role"),
        ({"profile": {"ignore": "("}}, "not a regular expression"),
    ],
)
def test_mistakes(keys, message):
    with pytest.raises(ValidationError, match=message):
        ReadOptions(**keys)


def test_each_documented_profile_reads_the_file_above_it():
    page = (DOCS / "profiles.md").read_text(encoding="utf-8")
    examples = re.findall(r"```text\n(.*?)```\s*```toml\n(.*?)```", page, re.DOTALL)
    found = []
    for text, toml in examples:
        (instrument,) = tomllib.loads(toml)["instruments"].values()
        found.append(
            [(r.sample, r.type, r.analyte, r.content, r.unit) for r in read(text, **instrument).readings]
        )
    assert found == [
        [("K-1", "control", "COD", 50.4, "mg/l"), ("Outfall", "sample", "COD", 31.2, "mg/l")],
        [("Pilot", "sample", "Fat", 4.03, "%"), ("Pilot", "sample", "Protein", 3.3, "%")],
        [("QC 1", "sample", "Nitrate", 5.02, "mg/l"), ("QC 1", "sample", "Sulfate", 19.8, "mg/l")],
    ]


def test_every_format_is_documented():
    formats = (DOCS / "formats.md").read_text(encoding="utf-8")
    assert [name for name in format_names() if f"`{name}`" not in formats] == []
