"""A configuration as nested dictionaries, addressed by the path to a key."""

from collections.abc import Iterator, Mapping
from typing import Any

Keys = dict[str, Any]
Place = tuple[str, ...]


def at(keys: Mapping[str, Any], place: Place) -> Any:
    """The value there, or None."""
    value: Any = keys
    for name in place:
        value = value.get(name) if isinstance(value, Mapping) else None
    return value


def put(keys: Keys, place: Place, value: object) -> None:
    """Set a key, and make the tables on the way to it. None removes the key."""
    if value is None:
        if isinstance(table := at(keys, place[:-1]), dict):
            table.pop(place[-1], None)
        return
    for name in place[:-1]:
        keys = keys.setdefault(name, {})
    keys[place[-1]] = value


def differences(old: Keys, new: Keys, above: Place = ()) -> Iterator[tuple[Place, Any]]:
    """What to `put` to turn `old` into `new`. In each table, removals come last."""
    for name, value in new.items():
        if isinstance(value, dict) and isinstance(old.get(name), dict):
            yield from differences(old[name], value, (*above, name))
        elif old.get(name) != value:
            yield (*above, name), value
    yield from (((*above, name), None) for name in old if name not in new)
