import json
import re
import struct
from dataclasses import asdict
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qcd.plots import Axis, Band, Bars, Event, Limit, Line, Plot, Point, Series, Span, png, svg
from tests.support import gallery


def drawn(plot, width=720):
    return ElementTree.fromstring(svg(plot, width).encode())


def of_class(root, name):
    return [element for element in root.iter() if name in element.get("class", "").split()]


def texts(root):
    return [element.text for element in root.findall(".//{*}text")]


def places(root, shape="circle"):
    """Each point as a fraction of the axes, from the lower left."""
    left, top, width, height = map(float, root.find("{*}svg").get("viewBox").split())
    paths = "".join(path.get("d") for group in of_class(root, shape) for path in group.findall(".//{*}path"))
    pixels = re.findall(r"M([\d.]+) ([\d.]+)", paths)
    return [(round((float(x) - left) / width, 2), round(1 - (float(y) - top) / height, 2)) for x, y in pixels]


def test_points_stand_where_the_axes_say():
    points = [Point(1, 0), Point(10, 5), Point(100, 20), Point(0, 1), Point(10, None), Point(1000, 1)]
    root = drawn(Plot("", x=Axis("", "log", 1, 100), y=Axis(low=0, high=20), series=[Series(points)]))
    assert places(root) == [(0, 0), (0.5, 0.25), (1, 1)]
    assert "1 value ≤ 0 not shown" in texts(root)


@pytest.mark.parametrize("value", [0, 5, -1e-7, 3e9])
def test_a_lone_point_is_in_the_middle(value):
    assert places(drawn(Plot("", series=[Series([Point(value, value)])]))) == [(0.5, 0.5)]


def test_an_empty_plot_says_so():
    assert texts(drawn(Plot("", limits=[Limit(1)], series=[Series([Point(1, None)])]))) == ["No results"]


def test_points_off_the_scale_are_arrows_with_their_values():
    root = drawn(gallery.long_chart())
    assert {text.text for text in of_class(root, "off-scale")} == {"78.42", "56.22", "3.1"}
    assert [0.9 < y < 1 for _, y in places(root, "up")] == [True, True]
    assert [0 < y < 0.1 for _, y in places(root, "down")] == [True]


def test_a_verdict_has_a_shape_of_its_own():
    root = drawn(Plot("", series=[Series([Point(1, 1), Point(2, 1, tone="warn"), Point(3, 1, tone="fail")])]))
    assert [len(places(root, shape)) for shape in ("circle", "triangle", "cross")] == [1, 1, 1]
    assert {"Warning", "Failed"} <= set(texts(root))


def test_a_step_holds_until_its_gap():
    root = drawn(Plot("", lines=[Line(range(5), [1, 2, None, 3, 3], step=True)]))
    first, second = (run.split() for run in of_class(root, "line")[0].get("d").split("M")[1:])
    x0, y0, x1, y1, x2, y2, x3, y3 = map(float, first)
    assert x0 < x1 == x2 < x3 < float(second[0])
    assert y0 == y1 > y2 == y3


def test_crowded_events_share_flags_and_none_is_lost():
    events = [Event(n, f"Event {n}") for n in range(100)]
    root = drawn(Plot("", series=[Series([Point(0, 1)])], events=events), 340)
    flags = [flag.find("{*}title").text.split("\n") for flag in of_class(root, "event")]
    assert len(flags) < 30
    assert [name for names in flags for name in names] == [event.label for event in events]
    assert "Note" in texts(root)


@pytest.mark.parametrize("width", [340, 720])
def test_limits_are_named_at_any_width(width):
    plot = Plot("", series=[Series([Point(1, 0)])], limits=[Limit(9, "Belt"), Limit(9.01, "Tolerance")])
    labels = {text.text: text for text in drawn(plot, width).findall(".//{*}text")}
    across, down = (abs(float(labels["Belt"].get(k)) - float(labels["Tolerance"].get(k))) for k in "xy")
    assert down >= 12 or across >= 60


def test_text_stays_text():
    name = "<i a='\"'>&\x00\x1b\udcff"
    point = Point(1, 1, name, '/find?name="<&', label=name)
    plot = Plot(
        name,
        name,
        Axis(name, ticks=[(1, name)]),
        Axis(name),
        [Series([point], name)],
        bars=[Bars([point])],
        limits=[Limit(1, name)],
        events=[Event(1, name, link=point.link)],
    )
    root = drawn(plot)
    shown = "<i a='\"'>&\ufffd\ufffd\ufffd"
    assert {title.text for title in root.findall(".//{*}title")} == {root.get("aria-label")} == {shown}
    assert root.find("{*}desc").text == shown
    assert texts(root).count(shown) == len(["x", "y", "tick", "limit", "event", "legend"])
    assert [link.get("href") for link in root.findall(".//{*}a")] == [point.link] * 3


@pytest.mark.parametrize("link", ["javascript:void(0)", " Java\tScript:void(0)", "data:text/html,x"])
def test_a_link_cannot_be_a_script(link):
    assert "href" not in svg(
        Plot("", series=[Series([Point(1, 1, link=link)])], events=[Event(1, link=link)])
    )


NUMBERS = st.floats() | st.floats(-100, 100) | st.sampled_from([0, 1, 1 + 1e-15, 1.77e9])
MAYBE = st.none() | NUMBERS
AXES = st.builds(Axis, scale=st.sampled_from(["linear", "log", "count", "time"]), low=MAYBE, high=MAYBE)


@settings(max_examples=300)
@given(AXES, AXES, st.lists(st.tuples(NUMBERS, MAYBE, MAYBE), max_size=5), NUMBERS, st.booleans())
def test_any_numbers_can_be_drawn(x, y, rows, mark, step):
    xs, ys, highs = ([row[n] for row in rows] for n in range(3))
    points = [Point(*row[:2]) for row in rows]
    plot = Plot(
        "",
        "",
        x,
        y,
        [Series(points, joined=True)],
        [Line(xs, ys, step=step)],
        [Band(xs, ys, highs, step=step)],
        [Bars(points, stems=step)],
        [Limit(mark, "Limit")],
        [Event(mark)],
        [Span(mark, None)],
    )
    values = " ".join(value for element in drawn(plot, 340).iter() for value in element.attrib.values())
    assert not re.search(r"nan|inf|None", values)


def test_a_plot_is_plain_json():
    assert json.loads(json.dumps(asdict(gallery.gallery()[3])))["limits"][1]["y"] == 10


def test_png_is_twice_the_size_and_has_its_text():
    images = [png(Plot("", empty=label)) for label in ("µ", "σ", "")]
    assert struct.unpack(">8s8xII", images[0][:24]) == (b"\x89PNG\r\n\x1a\n", 960, 160)
    assert len(set(images)) == 3
