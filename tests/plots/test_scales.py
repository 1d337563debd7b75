from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from qcd.plots import Axis
from qcd.plots.scales import tick_values


@pytest.mark.parametrize(
    ("scale", "low", "high", "labels"),
    [
        ("linear", -0.3, 0.3, "−0.2 0.0 0.2"),
        ("linear", 0.1, 0.3, "0.10 0.15 0.20 0.25 0.30"),
        ("linear", 1000.001, 1000.003, "1000.0010 1000.0015 1000.0020 1000.0025 1000.0030"),
        ("linear", 0, 4e-9, "0 1e−9 2e−9 3e−9 4e−9"),
        ("count", 0.8, 2.2, "1 2"),
        ("log", 0.04, 120, "0.1 1 10 100"),
        ("log", 0.9, 22, "1 2 5 10 20"),
        ("log", 2, 6, "2 3 4 5 6"),
    ],
)
def test_ticks_are_round(scale, low, high, labels):
    assert [label for _, label in tick_values(Axis(scale=scale), low, high, 5)] == labels.split()


@pytest.mark.parametrize(
    ("first", "last", "labels"),
    [
        ("2026-03-02 06:50", "2026-03-02 10:10", ["2 Mar 07:00", "08:00", "09:00", "10:00"]),
        ("2026-03-28 11:00", "2026-03-29 13:00", ["28 Mar 12:00", "18:00", "29 Mar", "06:00", "12:00"]),
        ("2026-10-23 11:00", "2026-10-27 13:00", ["24 Oct", "25 Oct", "26 Oct", "27 Oct"]),
        ("2025-11-20 00:00", "2026-08-01 00:00", ["Jan 2026", "Mar 2026", "May 2026", "Jul 2026"]),
        ("1969-06-01 00:00", "1972-06-01 00:00", ["1970", "1971", "1972"]),
    ],
)
def test_time_ticks_follow_the_local_clock(first, last, labels):
    zone = ZoneInfo("Europe/Berlin")
    low, high = (datetime.fromisoformat(time).replace(tzinfo=zone).timestamp() for time in (first, last))
    assert [label for _, label in tick_values(Axis(scale="time", zone=zone.key), low, high, 5)] == labels
