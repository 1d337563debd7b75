"""Public exports, against the values that their manifest lists."""

import json
from statistics import linear_regression

import pytest

from qcd.readers import preview, read_file
from qcd.readers.options import ReadOptions
from tests.support.reading import BERLIN


@pytest.fixture(scope="module")
def exports(corpus):
    manifest = json.loads((corpus / "instruments" / "manifest.json").read_text(encoding="utf-8"))
    return [
        (e, preview.preview(corpus / "instruments" / e["file"], ReadOptions(), BERLIN)[0]) for e in manifest
    ]


def fits(reading, spot):
    return (
        reading.sample == spot["sample"]
        and reading.analyte in spot["analyte"]
        and reading.time.isoformat().startswith(spot.get("time", ""))
        and all(
            reading.qualifier == spot[key]
            if isinstance(spot[key], str)
            else value == pytest.approx(spot[key])
            for key, value in (("response", reading.response), ("concentration", reading.content))
            if key in spot
        )
    )


def test_every_listed_value_is_found(exports):
    spots = [(entry["file"], spot, result) for entry, result in exports for spot in entry["facts"]["spots"]]
    missed = [
        (f, spot) for f, spot, result in spots if not any(fits(r, spot) for r, _ in preview.rows(result))
    ]
    assert (len(spots) > 100, missed) == (True, [])


def test_no_row_is_a_problem(exports):
    assert [(e["file"], row) for e, result in exports for row in result.skipped if row.problem] == []


def test_standards_give_the_listed_lines(exports):
    checked = 0
    for entry, result in exports:
        for line in entry["facts"]["calibrations"]:
            if not line.get("nominal_from", "sample name").startswith("sample name"):
                standards = [
                    r for r in result.readings if r.type == "standard" and r.analyte == line["analyte"]
                ]
                x, y = zip(*((r.nominal, r.response) for r in standards[: line["n"]]), strict=True)
                assert tuple(linear_regression(x, y)) == pytest.approx((line["slope"], line["intercept"]))
                checked += 1
    assert checked == 9


def test_further_formats_give_the_listed_analytes_dates_and_values(corpus):
    folder = corpus / "instruments" / "more"
    manifest = json.loads((folder / "manifest.json").read_text(encoding="utf-8"))
    for entry in manifest:
        result = read_file(folder / entry["file"], ReadOptions(date_order=entry.get("date_order")), BERLIN)
        readings, facts = [reading for reading, _ in preview.rows(result)], entry["facts"]
        analytes = {reading.analyte for reading in readings}
        spots = [{"analyte": analytes, **spot} for spot in facts["spots"]]
        assert {
            "file": entry["file"],
            "known": result.format != "table",
            "analytes": len(analytes),
            "dated": facts["date"] in {None, *(reading.time.date().isoformat() for reading in readings)},
            "missed": [spot for spot in spots if not any(fits(reading, spot) for reading in readings)],
            "problems": [row for row in result.skipped if row.problem],
        } == {
            "file": entry["file"],
            "known": True,
            "analytes": facts["analytes"],
            "dated": True,
            "missed": [],
            "problems": [],
        }
    assert len(manifest) >= 35


def test_a_vials_injections_give_the_instruments_own_summary(corpus):
    def results(name):
        readings = read_file(corpus / "instruments" / name, zone=BERLIN).readings
        return [(r.time, r.sample, r.analyte, r.content) for r in readings if r.type != "standard"]

    assert results("shimadzu-toc/TMP_202511_allpeaks.txt") == results("series-toc-l/TMP_202511.txt")
