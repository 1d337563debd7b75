"""How every template is loaded, escaped and filled. `qcd.templating` adds what needs `qcd.plots`."""

from collections.abc import Mapping
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined, select_autoescape

from qcd import text
from qcd.resources import resource

_FILTERS = (text.number, text.percent, text.plural, text.duration, text.listing, text.when)


def new_environment() -> Environment:
    """Values are escaped, except in `.txt` and `.toml` templates, and an undefined name is an error."""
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
    jinja.filters.update({function.__name__: function for function in _FILTERS}, count=text.count)
    return jinja


def fill(jinja: Environment, name: str, data: Mapping[str, Any]) -> str:
    return text.printable(jinja.get_template(name).render(data))
