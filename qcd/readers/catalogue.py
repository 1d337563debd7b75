"""The profiles that come with qcd, each completed from the one it is based on."""

import tomllib
from functools import cache

from qcd.readers.header import key
from qcd.readers.options import PROFILES, ReadOptions, format_names
from qcd.readers.profile import Profile

PLAIN = "table"


def _completed(own: Profile) -> Profile:
    """Every profile knows the plain table's column titles and sample types, after its own."""
    base = built_in(own.based_on or PLAIN)
    columns = dict(base.columns)
    taken = {key(str(title)) for titles in own.columns.values() for title in titles}
    for role in {*columns, *own.columns}:
        inherited = tuple(title for title in columns.get(role, ()) if key(str(title)) not in taken)
        columns[role] = () if own.columns.get(role) == () else own.columns.get(role, ()) + inherited
    claimed = {word.casefold() for words in own.types.values() for word in words}
    types = {
        meaning: own.types.get(meaning, ())
        + tuple(word for word in base.types.get(meaning, ()) if word.casefold() not in claimed)
        for meaning in {*base.types, *own.types}
    }
    given = {field: getattr(own, field) for field in own.model_fields_set}
    plain = {"ignore": base.ignore, "failed_flags": base.failed_flags}
    start = base if own.based_on else own.model_copy(update=plain)
    return start.model_copy(update={**given, "columns": columns, "types": types, "guesses": own.guesses})


@cache
def built_in(name: str) -> Profile:
    own = Profile.model_validate(tomllib.loads((PROFILES / f"{name}.toml").read_text(encoding="utf-8")))
    if name == PLAIN:
        return own
    if own.based_on is None:
        # To an instrument's software a batch is the run, and a parent is an ion.
        own = own.model_copy(update={"columns": {"batch": (), "parent": (), **own.columns}})
    return _completed(own)


@cache
def _all() -> list[tuple[str, Profile]]:
    """A variant comes before the format that it is based on, and the plain table last."""
    names = sorted(
        format_names(), key=lambda name: (name == PLAIN, name == "native", not built_in(name).based_on)
    )
    return [(name, built_in(name)) for name in names]


def candidates(options: ReadOptions) -> list[tuple[str, Profile]]:
    """The profiles to try on a file, in order."""
    if options.profile:
        own = options.profile
        if options.format != "auto" and not own.based_on:
            own = own.model_copy(update={"based_on": options.format})
        return [("profile", _completed(own))]
    return _all() if options.format == "auto" else [(options.format, built_in(options.format))]
