import numpy as np
import pytest

from tests.support.bench import HEADER, at, row, standards


def calibrations(bench):
    return [(one["time"], one["slope"] and round(one["slope"], 9)) for one in bench.export("calibrations")]


def test_blanks_and_replicates_do_not_split_standards_that_come_in_pieces(bench):
    first, second, third = standards(0, 2)
    bench.feed(first, second, row(1.2, "STD 50", response=100, nominal=50), row(1.5, "DI", 0, type="blank"))
    assert calibrations(bench) == []
    assert calibrations(bench.feed(third)) == [(at(2), 2)]
    bench.feed(*standards(3, 2, levels=[400]))
    assert calibrations(bench) == [(at(3), 2)]
    assert len(bench.export("calibrations")[0]["points"]) == 5


@pytest.mark.parametrize("between", [[row(1.5, "A", 1)], [row(1.5, "QC", 100)]])
def test_a_sample_or_control_splits_them(bench, between):
    assert calibrations(bench.feed(*standards(0), *between)) == []


def test_a_return_to_an_earlier_level_or_a_new_series_starts_afresh(bench):
    bench.feed(
        *standards(0, 2),
        *standards(3, 3),
        *standards(300, 4, levels=(1, 2, 3)),
        *standards(303, 9, levels=(1,)),
    )
    assert calibrations(bench) == [(at(2), 2), (at(5), 3), (at(302), 4)]


def test_standards_without_a_usable_line_leave_the_calibration_alone(bench):
    bench.feed(*standards(0, 2), row(5, "QC", 150), *standards(10, 0))
    assert (calibrations(bench), bench.notices(), bench.state()) == (
        [(at(2), 2)],
        ["unusable_standards"],
        "check",
    )


def test_standards_without_responses_mark_a_recalibration(bench):
    bench.feed(*standards(0, 2), row(5, "QC", 150), *(row(10 + x, f"S{x}", x, nominal=x) for x in (1, 2, 3)))
    assert (calibrations(bench), bench.state()) == ([(at(2), 2), (at(13), None)], "unverified")


def test_a_falling_line(bench):
    bench.feed(
        *(row(i, "S", response=500 - 2 * x, nominal=x) for i, x in enumerate((10, 50, 200))),
        row(5, "QC", response=300),
    )
    assert (bench.export("findings")[0]["value"], bench.state()) == (pytest.approx(100), "ok")


def test_one_point(make_bench):
    bench = make_bench(top="min_levels = 1").feed(
        *(row(i, "S", response=y, nominal=50) for i, y in enumerate((99, 100, 101)))
    )
    assert calibrations(bench) == [(at(2), 2)]


def test_weighting_leaves_out_the_zero_and_says_so(make_bench):
    x, y = [1, 10, 100, 1000], [2.2, 19, 210, 1900]
    rows = [
        row(i, f"S{a}", response=b, nominal=a)
        for i, (a, b) in enumerate(zip([0, *x], [0.1, *y], strict=True))
    ]
    (line,) = make_bench(top='weighting = "1/x"').feed(*rows).export("calibrations")
    assert [line["slope"], line["intercept"]] == pytest.approx(
        np.polyfit(x, y, 1, w=np.sqrt(1 / np.array(x)))
    )
    assert "S0 is left out" in line["note"]


def test_samples_get_dilution_preparation_and_recovery_and_are_marked_outside_the_range(make_bench):
    bench = make_bench(top='preparation_factor = 0.5\nrecovery = "80%"')
    rows = [
        *standards(0, 2),
        row(5, "QC", response=200),
        row(6, "A", response=10),
        row(7, "B", response=500),
        row(8, "C", response=300),
    ]
    bench.write(
        "a.csv",
        [line[:-1] + (",4\n" if ",C," in line else ",\n") for line in rows],
        header=HEADER[:-1] + ",dilution\n",
    )
    found = [(one["found"], one["range"]) for one in bench.run().export("readings")[3:]]
    assert found == [
        (pytest.approx(v), mark)
        for v, mark in [(100, None), (3.125, "below"), (156.25, "above"), (375, None)]
    ]


INTERNAL = """
[instruments.ic]
folder = "in"
[instruments.ic.analytes.x]
internal_standard = "Rh"
internal_standard_recovery = { low = "70%", high = "130%" }
[controls.QC]
analytes.x = { target = 100, tolerance = 1 }
"""


def test_the_internal_standard_corrects_losses_even_when_it_arrives_later(make_bench):
    bench = make_bench(INTERNAL).feed(*standards(0, 2), row(5, "QC", response=160), row(6, "A", response=60))
    names = [(0, "STD 10", 1000), (1, "STD 50", 1000), (2, "STD 200", 1000), (5, "QC", 800), (6, "A", 600)]
    bench.feed(*(row(minute, name, analyte="Rh", response=response) for minute, name, response in names))
    assert [one["found"] for one in bench.export("readings", analyte="x")[3:]] == pytest.approx([100, 50])
    recoveries = bench.export("findings", rule="internal_standard")
    assert [(one["value"], one["status"]) for one in recoveries] == [(80, "pass"), (60, "fail")]
    assert bench.suspects() == ["A"]


def test_standard_addition_in_pieces(make_bench):
    bench = make_bench(top='strategy = "standard_addition"')
    portions = [
        row(i, "A", type="sample", response=3 * (4 + added), nominal=added)
        for i, added in enumerate((0, 5, 10))
    ]
    bench.feed(row(-1, "QC", 100), portions[0]).feed(
        *portions[1:], row(5, "B", response=7), row(6, "QC", 100)
    )
    assert [one["found"] for one in bench.export("readings")[1:-1]] == [pytest.approx(4), None, None, None]
    assert bench.notices() == ["not_checked"]


def test_standards_that_all_failed_to_read_are_no_recalibration(bench):
    bench.feed(row(0, "QC", 150), *(row(x, f"S{x}", response="n.a.", nominal=x) for x in (1, 2, 3)))
    assert (calibrations(bench), bench.notices(), bench.state()) == ([], ["unusable_standards"], "check")
