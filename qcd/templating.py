"""The jinja environment behind mails, reports, sheets and pages."""

from functools import cache
from typing import Any

from jinja2 import Environment

from qcd import plots
from qcd.jinja import fill, new_environment


@cache
def environment() -> Environment:
    jinja = new_environment()
    jinja.filters["svg"] = plots.svg
    return jinja


def render(name: str, /, **data: Any) -> str:
    """Fill a template. Values are escaped, except in `.txt` and `.toml` templates."""
    return fill(environment(), name, data)
