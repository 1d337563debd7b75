"""Text that is not Unicode."""

import pytest

from qcd.readers import ReadError
from tests.support.command import qcd
from tests.support.reading import read

TABLE = "sample,analyte,content\nQC,N,1.5\n{},N,2.5\n"


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Контроль", "cp1251"),
        ("Жир 1", "cp1251"),
        ("Проба", "koi8-r"),
        ("Проба", "cp866"),
        ("Δείγμα", "cp1253"),
        ("دليل", "cp1256"),
        ("质控样", "gbk"),
        ("空白", "gbk"),
        ("標準", "cp932"),
        ("サンプル", "cp932"),
        ("空白", "big5"),
        ("品管", "big5"),
        ("시료", "cp949"),
    ],
)
def test_another_script_is_refused_until_it_is_named(name, encoding):
    data = TABLE.format(name).encode(encoding)
    with pytest.raises(ReadError, match=r"line 3.*Set encoding"):
        read(data)
    assert read(data, encoding=encoding).readings[1].sample == name


@pytest.mark.parametrize(
    "name",
    [
        "Größe",
        "Solução",
        "hääyö",
        "þýðing",
        "äöüß",
        "ÄÖÜ",
        "5 µg/l ±2°C",
        "“A”–“B”",
        "Šiška",
        "créée",
        "«Été»",
        "m³/h",
    ],
)
def test_western_text_is_read(name):
    assert read(TABLE.format(name).encode("cp1252")).readings[1].sample == name


def test_a_stray_byte_does_not_cost_a_unicode_file():
    data = TABLE.format("Контроль").encode() + b"5 \xb5g,N,3.5\n"
    assert [reading.sample for reading in read(data).readings] == ["QC", "Контроль", "5 µg"]


@pytest.mark.parametrize("command", [["fit"], ["study", "limits"]])
def test_studies_take_an_encoding(tmp_path, command):
    path = tmp_path / "line.csv"
    path.write_bytes("Градуировка\nx,y\n1,2.1\n2,3.9\n3,6.1\n4,7.9\n5,10.1\n".encode("cp1251"))
    assert "--encoding" in qcd(*command, path, expect=1).stderr
    assert "line.csv" in qcd(*command, path, "--encoding", "cp1251").stdout
