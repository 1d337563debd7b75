import re
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import detection
from qcd.stats.diagnosis import Track, diagnose
from qcd.store import instruments
from qcd.views.diagnosis import explain
from tests.support.bench import BERLIN, at, row
from tests.support.controls import alternating, results

TWO_LEVELS = """
[instruments.ic]
folder = "inbox/ic"
[controls.low]
target = 10.0
sd = 0.2
tolerance = "10%"
[controls.high]
target = 50.0
sd = 0.5
tolerance = "10%"
"""
GOOD = 30


def rows(fault, count=10, analyte="x"):
    """`fault(true content, results since it began)` is what the instrument reads, before a little noise."""
    made = []
    for offset, (name, target, sd) in enumerate([("low", 10, 0.2), ("high", 50, 0.5)]):
        noise = alternating(GOOD + count, 0, sd * 0.6)
        values = [(target if i < GOOD else fault(target, i - GOOD + 1)) + one for i, one in enumerate(noise)]
        made += results([round(value, 4) for value in values], sample=name, offset=offset, analyte=analyte)
    return made


def said(bench, time=None, analyte="x"):
    with bench.lab.database.read() as tx:
        own = next(one for one in instruments.states(tx) if one.name == analyte)
        return " ".join(explain(bench.lab, tx, own.id, time or bench.now))


def steady(content, _):
    return content


def weak(content, _):
    return content * 0.96


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (
            weak,
            [
                "Since about 2026-03-04 20:00",
                "high has read about 4 % too low (10 results)",
                "loss of sensitivity",
            ],
        ),
        (lambda x, _: x + 0.6, ["an offset of about +0.6"]),
        (lambda x, _: x + 2 * (x == 50), ["Only the control high has moved"]),
        (lambda x, n: x + 1.5 * (-1) ** (n + 1) * (x == 50), ["scatter, not a shift", "control high"]),
    ],
)
def test_the_kind_of_fault(make_bench, fault, words):
    bench = make_bench(TWO_LEVELS).feed(*rows(fault))
    text = said(bench)
    assert [word for word in words if word not in text] == [], text
    assert "steadily" not in text
    assert "instead" not in text
    assert said(bench, at(GOOD * 120 - 1)) == ""


def test_a_trend_gives_the_time_of_leaving_tolerance(make_bench):
    """0.25 % a result reaches 10 % at the 40th."""
    text = said(make_bench(TWO_LEVELS).feed(*rows(lambda x, n: x * (1 - 0.0025 * n), 20)))
    assert "falling steadily, by about 3 % a day" in text
    forecast = datetime.fromisoformat(re.search(r"limit around (.{16})", text)[1]).replace(tzinfo=BERLIN)
    assert abs(forecast - at((GOOD + 39) * 120)) < timedelta(hours=4)


@pytest.mark.parametrize(
    ("moved", "words"),
    [
        ("abcd", "the 4 other analytes moved the same way"),
        ("a", "Of the 4 other analytes, a moved"),
        ("", "this channel alone"),
    ],
)
def test_the_other_analytes(make_bench, moved, words):
    others = [one for name in "abcd" for one in rows(weak if name in moved else steady, analyte=name)]
    assert words in said(make_bench(TWO_LEVELS).feed(*rows(weak), *others))


def test_an_analyte_too_coarse_to_show_the_shift_clears_nothing(make_bench):
    config = TWO_LEVELS + "analytes = { x = {}, a = { sd = 9.0 } }"
    text = said(make_bench(config).feed(*rows(weak), *rows(steady, analyte="a")))
    assert "sensitivity" in text
    assert "analyte" not in text


def test_it_says_nothing_of_one_result_or_a_fault_that_is_over(make_bench):
    bench = make_bench(TWO_LEVELS).feed(*rows(lambda x, n: x * 0.9 if n < 6 else x, 15))
    assert said(bench) == ""
    bench.feed(row(46 * 120, "high", 60))
    assert said(bench) == ""
    bench.feed(row(46 * 120 + 5, "high", 50.1))
    assert said(bench) == ""


def test_an_earlier_larger_fault_is_not_taken_for_this_one(make_bench):
    bench = make_bench(TWO_LEVELS).feed(
        *rows(lambda x, n: x * (0.85 if n < 9 else 1.04 if n > 20 else 1), 26)
    )
    assert "4 % too high (6 results)" in said(bench)


def test_controls_with_a_tolerance_only(make_bench):
    text = said(make_bench(re.sub("sd = .*", "", TWO_LEVELS)).feed(*rows(lambda x, _: x * 0.85, 2)))
    assert "15 % too low" in text
    assert "loss of sensitivity" in text


def test_it_is_seldom_wrong_on_noisy_results():
    tally = detection.diagnoses(20, 3.0).values()
    total = sum(one.total() for one in tally)
    assert sum(one["wrong"] for one in tally) / total < 0.05
    assert sum(one["right"] for one in tally) / total > 0.7


@pytest.mark.filterwarnings("error")
@settings(max_examples=150)
@given(
    st.lists(
        st.tuples(
            st.sampled_from([0.0, -5.0, 10.0]),
            st.lists(
                st.tuples(st.integers(0, 2), st.floats(-1e12, 1e12) | st.floats(-9, 19)),
                min_size=1,
                max_size=30,
            ),
        ),
        max_size=3,
    )
)
def test_an_onset_is_always_the_time_of_a_result(controls):
    """Also with equal times, targets of zero and below, and wild values."""
    tracks = [
        Track(
            str(i),
            np.cumsum([float(gap) for gap, _ in own]),
            np.array([value for _, value in own]),
            target,
            1,
            (-20, 20),
        )
        for i, (target, own) in enumerate(controls)
    ]
    found = diagnose(tracks)
    assert found is None or any(found.began in track.times for track in tracks)
