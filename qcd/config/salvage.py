"""Find the record from a configuration with mistakes, so that access can still be revoked and a backup made."""

import re
import tomllib
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from qcd.config.loading import read_text
from qcd.config.settings import Settings

_ADDRESS = re.compile(r"(sqlite|postgres(ql)?(\+psycopg)?)://[^\"'“”„‘’]+")


def _valid(key: str, line: str, path: Path) -> dict[str, Any]:
    """Return the key and its value if this line sets it rightly."""
    with suppress(tomllib.TOMLDecodeError, KeyError, ValidationError):
        written = {key: tomllib.loads(line)[key]}
        Settings.of(written, path)
        return written
    return {}


def record_settings(path: Path) -> Settings | None:
    """Return settings with only `database`, `backups` and `timezone`. None if the database is in doubt."""
    text, path = read_text(path), path.absolute()
    lines = [line.strip() for line in text.splitlines() if not line.lstrip().startswith("#")]
    written: dict[str, Any] = {}
    for line in lines:
        if line.startswith("["):
            break
        written |= _valid("backups", line, path) | _valid("timezone", line, path)
    databases = set()
    for line in lines:
        key, address = re.split(r"[\s=:]", line)[0].lower(), _ADDRESS.search(line.partition(" #")[0])
        if address or get_close_matches(key, ["database"], cutoff=0.8):
            mended = f"database = '{address[0].strip()}'" if address else ""
            databases.add(
                (_valid("database", line, path) or _valid("database", mended, path)).get("database")
            )
    if len(databases) > 1 or None in databases:
        return None
    if databases:
        written["database"] = databases.pop()
    return Settings.of(written, path)
