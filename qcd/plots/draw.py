"""A plot as SVG and as PNG."""

from functools import cache, lru_cache

from jinja2 import Environment
from markupsafe import Markup, escape

from qcd.jinja import fill, new_environment
from qcd.plots.layout import FULL_WIDTH, lay_out
from qcd.plots.model import Plot


@cache
def _environment() -> Environment:
    jinja = new_environment()
    # Labels recur from plot to plot, and most plots are drawn at two widths.
    jinja.filters["e"] = lru_cache(maxsize=1024, typed=True)(escape)
    return jinja


def svg(plot: Plot, width: int = FULL_WIDTH) -> Markup:
    """One `<svg>` element, laid out for `width` pixels. It needs no stylesheet and has no ids."""
    return Markup(fill(_environment(), "plot.svg", {"plot": plot, "drawing": lay_out(plot, width)}))


def png(plot: Plot, width: int = 480, zoom: float = 2) -> bytes:
    """An image of `width * zoom` pixels on white, to be shown at `width`. The default reads on a phone."""
    import font_roboto
    import resvg_py

    return resvg_py.svg_to_bytes(
        svg_string=str(svg(plot, width)),
        zoom=zoom,
        background="#fff",
        # Without a font of its own, resvg draws no text on a machine that has none.
        skip_system_fonts=True,
        font_files=[font_roboto.Roboto],
        font_family="Roboto",
        sans_serif_family="Roboto",
    )
