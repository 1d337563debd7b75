import re

import pytest
from jinja2 import DictLoader, UndefinedError

from qcd.model import STATES
from qcd.resources import resource
from qcd.templating import environment, render
from tests.support import browser, gallery

NAME = "<b>Tom's</b> & " + "Chk_Std_50C_2N_" * 6

TEXT_BOXES = """plots => plots.map(
    plot => [...plot.querySelectorAll("text")].map(text => text.getBoundingClientRect().toJSON())
)"""
COLOURS = """elements => elements.map(element => {
    let behind = element;
    while (getComputedStyle(behind).backgroundColor == "rgba(0, 0, 0, 0)") behind = behind.parentElement;
    return [getComputedStyle(element).color, getComputedStyle(behind).backgroundColor];
})"""


@pytest.fixture(scope="module")
def chromium():
    with browser.chromium() as running:
        yield running


@pytest.fixture(scope="module")
def sheet(tmp_path_factory):
    path = tmp_path_factory.mktemp("sheet") / "sheet.html"
    path.write_text(gallery.page(NAME), encoding="utf-8")
    return path


@pytest.mark.parametrize(
    ("name", "shown"),
    [("a.html", "&lt;"), ("a.svg", "&lt;"), ("a.html.j2", "&lt;"), ("a.txt", "<"), ("a.toml", "<")],
)
def test_only_plain_text_goes_unescaped(name, shown):
    jinja = environment().overlay(loader=DictLoader({name: "{{ value }}"}))
    assert jinja.get_template(name).render(value="<") == shown


def test_a_missing_value_is_an_error():
    with pytest.raises(UndefinedError):
        render("plot.svg")


def test_filters():
    template = environment().from_string("{{ 2|count('sample') }}, {{ 1.23456|number }}, {{ 0.1|percent }}")
    assert template.render() == "2 samples, 1.235, 10 %"


def test_each_state_has_a_symbol_and_a_word_of_its_own():
    parts = environment().get_template("parts.html").module
    for badges in ([parts.state(s) for s in STATES], [parts.status(s) for s in ("pass", "warn", "fail")]):
        assert len({re.search(r' d="([^"]+)"', badge)[1] for badge in badges}) == len(badges)
        assert len({badge.striptags() for badge in badges}) == len(badges)


def test_no_template_of_the_frame_has_an_inline_style():
    for name in ("base.html", "parts.html", "plot.svg"):
        assert "style=" not in (resource("templates") / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("width", [browser.PHONE, browser.DESKTOP])
def test_a_sheet_fits_and_its_plots_can_be_read(chromium, sheet, width):
    with browser.open_page(sheet, width, chromium) as page:
        assert page.locator("h1").inner_text() == NAME
        assert not browser.overflows(page)
        plots = page.locator(".plot:visible")
        assert plots.count() == page.locator("figure").count()
        assert min(plots.evaluate_all("all => all.map(plot => 12 * plot.getScreenCTM().a)")) >= 10
        for boxes in plots.evaluate_all(TEXT_BOXES):
            for index, a in enumerate(boxes):
                for b in boxes[:index]:
                    across = min(a["right"], b["right"]) - max(a["left"], b["left"])
                    down = min(a["bottom"], b["bottom"]) - max(a["top"], b["top"])
                    assert across <= 0 or down < 3


def luminance(colour):
    channels = [int(part) / 255 for part in re.findall(r"\d+", colour)[:3]]
    red, green, blue = (c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in channels)
    return 0.2126 * red + 0.7152 * green + 0.0722 * blue


def test_text_has_the_contrast_of_wcag_aa(chromium, sheet):
    with browser.open_page(sheet, browser=chromium) as page:
        pairs = page.locator(".badge, .callout p, .callout a, .muted, .empty, dt, th, td").evaluate_all(
            COLOURS
        )
    assert len(pairs) > 20
    for pair in pairs:
        darker, lighter = sorted(map(luminance, pair))
        assert (lighter + 0.05) / (darker + 0.05) >= 4.5, pair
