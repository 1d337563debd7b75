"""Say where a configuration is wrong, in the words of the file."""

import difflib
import json
import re
import tomllib
import typing
from collections.abc import Iterator
from typing import Any, NamedTuple

from pydantic import BaseModel, ValidationError

Place = tuple[str | int, ...]


class Mistake(NamedTuple):
    place: Place
    text: str


_PLAIN = {
    "missing": "is missing",
    "float_type": "must be a number, without quotes",
    "int_type": "must be a whole number, without quotes",
    "string_type": "must be text in quotes",
    "string_pattern_mismatch": "must not be empty",
    "tuple_type": "must be a list, in square brackets",
    "model_type": "must be a table of keys",
    "dict_type": "must be a table of keys",
    "path_type": "must be a path in quotes",
}


def from_validation(error: ValidationError, root: type[BaseModel]) -> Iterator[Mistake]:
    for item in error.errors():
        place = item["loc"]
        if item["type"] == "extra_forbidden":
            yield Mistake(place, "is not a known key" + _hint(place, root))
        else:
            text = item["msg"].removeprefix("Value error, ").replace("Input should", "must", 1)
            yield Mistake(place, _PLAIN.get(item["type"], text))


def nearest(word: str, choices: typing.Iterable[str]) -> str:
    """A question to append to a complaint about `word`."""
    known = sorted(choices)
    close = difflib.get_close_matches(word.lower(), known, n=1, cutoff=0.5)
    if close:
        return f"; did you mean {close[0]!r}?"
    return f"; choose from {', '.join(known)}" if known else ""


def _hint(place: Place, root: type[BaseModel]) -> str:
    if place[-1] in ("password", "secret"):
        return f"; put it in an environment variable and name that in {place[-1]}_env"
    model = root
    steps = iter(place[:-1])
    for step in steps:
        field = model.model_fields.get(str(step))
        inner = field and next(_models(field.annotation), None)
        if not field or not inner:
            return ""
        if typing.get_origin(field.annotation) is dict:
            next(steps, None)
        model = inner
    return nearest(str(place[-1]), (field.alias or name for name, field in model.model_fields.items()))


def _models(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _models(argument)


def dotted(place: Place) -> str:
    keys = (step for step in place if isinstance(step, str))
    return ".".join(
        key if re.fullmatch(r"[\w-]+", key) else json.dumps(key, ensure_ascii=False) for key in keys
    )


def _keys(statement: str) -> Place:
    """The key that a one-key TOML statement names."""
    try:
        table: Any = tomllib.loads(statement)
    except tomllib.TOMLDecodeError:
        return ()
    keys = []
    while isinstance(table, dict) and table:
        ((key, table),) = table.items()
        keys.append(key)
    return tuple(keys)


def line_of(place: Place, text: str) -> int | None:
    """The line that comes closest to setting `place`. tomllib keeps no positions."""
    best, depth = None, 0
    table: Place = ()
    for number, line in enumerate(text.splitlines(), 1):
        if line.lstrip().startswith("["):
            keys = table = _keys(line) or table
        elif line_keys := _keys(line.partition("=")[0] + "= 0"):
            keys = table + line_keys
        else:
            continue
        shared = min(len(keys), len(place))
        if shared > depth and keys[:shared] == place[:shared]:
            best, depth = number, shared
    return best
