"""Results and runs through the API and `qcd export`, and whether a sample may be released."""

import csv
import io

import pytest
from typer.testing import CliRunner

from qcd.cli import build
from qcd.config import load
from qcd.errors import ConfigError
from tests.support.bench import SIMPLE, at, row, standards
from tests.support.pages import Visitor

CONFIG = SIMPLE + 'analytes.y = { target = 100.0, tolerance = "10%" }\n'
TOP = 'unique_names = true\nflag_letters = { above_range = "E", not_detected = "U" }'


@pytest.fixture
def visitor(make_bench):
    """Run 1 ends in a failure, and run 2 is going on."""
    bench = make_bench(CONFIG, TOP, now=at(1020))
    first = [("QC", 100), ("Good", 50), ("High", 900), ("Trace", "<0.1"), ("Mixed", 50), ("QC", 100)]
    first += [("Lost", 50), ("Again", 50), ("QC", 70), ("QC", 70)]
    second = [("QC", 100), ("Again", 51), ("Ürün*", 50), ("QC", 100), ("Waiting", 50)]
    bench.feed(
        *standards(0),
        *(row(5 + n, *measured) for n, measured in enumerate(first)),
        row(9, "Mixed", 50, analyte="y"),
    )
    bench.feed(*standards(1000), *(row(1005 + n, *measured) for n, measured in enumerate(second)))
    return Visitor(bench)


def api(visitor, path, status=200, **query):
    return visitor.get(f"/api/v1/{path}", status, **query).response.json


def test_only_a_sample_whose_every_result_is_usable_and_in_range_is_released(visitor):
    expected = {
        "good": (True, "valid"),
        "Trace": (True, "valid"),
        "Again": (True, "valid"),
        "ürün*": (True, "valid"),
        "High": (False, "qualified"),
        "Mixed": (False, "unchecked"),
        "Lost": (False, "suspect"),
        "Waiting": (False, "pending"),
    }
    answers = {name: api(visitor, "release", sample=name) for name in expected}
    assert {name: (said["release"], said["verdict"]) for name, said in answers.items()} == expected
    assert answers["High"]["reason"] == "x: It is above the calibrated range. Rerun it diluted."
    assert api(visitor, "release", sample="Mixed", analyte="x")["release"] is True
    assert [r["verdict"] for r in api(visitor, "release", sample="Again", run=1)["results"]] == [
        "replaced",
        "valid",
    ]


def test_what_is_not_known_never_looks_good(visitor):
    for query in ({"sample": "Goo"}, {"sample": "G*"}, {"sample": "QC"}, {"sample": "Good", "analyte": "y"}):
        answer = api(visitor, "release", 404, **query)
        assert (answer["release"], answer["verdict"], answer["results"]) == (False, "unknown", [])
    for query in ({}, {"sample": " "}, {"sample": "Mixed", "verdict": "valid"}, {"sample": "Good", "run": 9}):
        assert "release" not in api(visitor, "release", 400, **query)


def test_each_result_has_its_run_flags_letters_and_reason(visitor):
    results = api(visitor, "results", analyte="x")["items"]
    assert [(r["sample"], r["run"], r["verdict"], r["flags"], r["letters"]) for r in results[:3]] == [
        ("Good", 1, "valid", [], ""),
        ("High", 1, "qualified", ["above_range"], "E"),
        ("Trace", 1, "valid", ["not_detected"], "U"),
    ]
    lost, replaced, rerun = results[4:7]
    assert lost["reason"].startswith("A failed check reaches it: QC") and "70" in lost["reason"]
    assert replaced["reason"] == f"The result of 2026-03-03 00:46 replaces it. {lost['reason']}"
    assert (replaced["replaced_by"], rerun["run"], rerun["found"]) == (rerun["id"], 2, 51)
    assert [s["replaced_by"] for s in api(visitor, "suspects")["items"]] == [None, rerun["id"]]


def test_found_comes_with_the_unit_that_it_was_converted_to(make_bench):
    bench = make_bench(top='unit = "mg/l"').feed(
        row(0, "A", 500, unit="µg/l"), row(1, "B", "<5", unit="µg/l")
    )
    shown = [(r["found"], r["qualifier"], r["unit"]) for r in bench.export("results")]
    assert shown == [(0.5, None, "mg/l"), (None, "<5", "µg/l")]


def test_filters_and_pages(visitor):
    valid, address = [], "/api/v1/results?verdict=valid&limit=2"
    while address:
        answer = visitor.get(address).response.json
        valid, address = valid + [item["sample"] for item in answer["items"]], answer["next"]
    assert valid == ["Good", "Trace", "Mixed", "Again", "Ürün*"]
    assert [r["sample"] for r in api(visitor, "results", run=2)["items"]] == ["Again", "Ürün*", "Waiting"]
    (run,) = api(visitor, "runs", verdict="suspect")["items"]
    assert run == {
        "id": 1,
        "instrument": "ic",
        "time": at(0).isoformat(),
        "end": at(14).isoformat(),
        "results": {"replaced": 1, "suspect": 1, "unchecked": 1, "pending": 0, "qualified": 1, "valid": 3},
    }
    for path, query in (("runs", {"sample": "A"}), ("findings", {"run": 1}), ("results", {"verdict": "ok"})):
        assert api(visitor, path, 400, **query)["error"]


def test_the_command_gives_the_same_as_csv(visitor):
    arguments = ["export", "results", "--format", "csv", "--run", "1", "--verdict", "qualified"]
    printed = CliRunner().invoke(build(), [*arguments, "--config", str(visitor.bench.path)]).stdout
    (high,) = csv.DictReader(io.StringIO(printed))
    assert (high["sample"], high["flags"], high["letters"]) == ("High", "above_range", "E")


def test_letters_for_a_flag_that_does_not_exist_are_refused(tmp_path):
    (tmp_path / "qcd.toml").write_text('flag_letters = { over_range = "E" }\n' + SIMPLE, encoding="utf-8")
    with pytest.raises(ConfigError, match=r"(?s)over_range.*above_range"):
        load(tmp_path / "qcd.toml")
