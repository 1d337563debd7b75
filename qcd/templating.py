"""The jinja environment behind mails, reports, sheets and pages."""

from functools import cache, lru_cache
from typing import Any

from jinja2 import Environment
from markupsafe import Markup

from qcd import plots
from qcd.jinja import fill, new_environment


@lru_cache(maxsize=512)
def _symbols(label: str) -> Markup:
    """Set what follows an underscore as a subscript, as in s_y. For qcd's own labels, never for a user's text."""
    words = (word.partition("_") for word in label.split(" "))
    return Markup(" ").join(
        Markup("{}<sub>{}</sub>").format(stem, index) if index else stem for stem, _, index in words
    )


@cache
def environment() -> Environment:
    jinja = new_environment()
    jinja.filters.update(svg=plots.svg, symbols=_symbols)
    return jinja


def render(name: str, /, **data: Any) -> str:
    """Fill a template. Values are escaped, except in `.txt` and `.toml` templates."""
    return fill(environment(), name, data)
