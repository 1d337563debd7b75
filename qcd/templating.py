"""The one jinja environment behind mails, reports, sheets and pages."""

from functools import cache
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined, select_autoescape

from qcd import precedence, text
from qcd.resources import resource

_FILTERS = (text.number, text.percent, text.plural, text.duration, text.listing, text.when)


@cache
def environment() -> Environment:
    # Plots are drawn by a template, and templates draw plots.
    from qcd import plots

    def svg(plot: plots.Plot, *arguments: Any, **options: Any) -> str:
        precedence.give_way()
        return plots.svg(plot, *arguments, **options)

    jinja = Environment(
        loader=FileSystemLoader(resource("templates"), encoding="utf-8"),
        autoescape=select_autoescape(
            enabled_extensions=(), disabled_extensions=("txt", "toml"), default=True
        ),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        auto_reload=False,
    )
    jinja.filters.update({function.__name__: function for function in _FILTERS}, count=text.count, svg=svg)
    return jinja


def render(name: str, /, **data: Any) -> str:
    """Fill a template. Values are escaped, except in `.txt` and `.toml` templates."""
    return text.printable(environment().get_template(name).render(data))
