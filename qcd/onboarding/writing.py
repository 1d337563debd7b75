"""Write the configuration, and only if it is valid."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from qcd.atomic import draft_of, publish
from qcd.config import load
from qcd.errors import UsageError
from qcd.onboarding.controls import Control, propose, slope_pair
from qcd.onboarding.survey import Survey, survey_all
from qcd.readers.options import ReadOptions
from qcd.readers.text import decode
from qcd.templating import render


@dataclass(frozen=True)
class Proposal:
    name: str
    survey: Survey
    folder: str
    include: list[str]
    reading_keys: dict[str, Any]
    controls: dict[str, Control]

    def slope_controls(self, analyte: str) -> list[str] | None:
        return slope_pair(self.controls, analyte)


def _toml(value: object) -> str:
    if isinstance(value, float):
        return repr(float(f"{value:.12g}"))
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(name: str) -> str:
    return name if re.fullmatch(r"[\w-]+", name, re.ASCII) else _toml(name)


def _remark(text: object) -> str:
    """A file's text inside a comment must not end the comment."""
    return "".join(letter if letter.isprintable() else " " for letter in str(text))


def _unique(wanted: str, taken: set[str]) -> str:
    stem = re.sub(r"[\W_]+", "-", wanted.casefold()).strip("-")[:40] or "unnamed"
    name = next(n for n in (stem, *(f"{stem}-{i}" for i in range(2, len(taken) + 3))) if n not in taken)
    taken.add(name)
    return name


def _proposal(survey: Survey, name: str, home: Path, control_keys: set[str]) -> Proposal:
    folder = survey.folder.resolve()
    suffixes = {path.suffix.lower() for path in survey.results}
    crowded = home.is_relative_to(folder) or any(
        path.suffix.lower() not in suffixes for path in survey.unread
    )
    controls = propose(survey.readings, survey.units, survey.options.ppm)
    return Proposal(
        name=name,
        survey=survey,
        folder=(folder.relative_to(home) if folder.is_relative_to(home) else folder).as_posix(),
        include=sorted(f"*{suffix}" for suffix in suffixes) if crowded and "" not in suffixes else [],
        reading_keys=survey.options.model_dump(exclude_defaults=True),
        controls={
            _unique(control.names[0].removesuffix(".d"), control_keys): control for control in controls
        },
    )


def _write(path: Path, text: str) -> None:
    """Write the configuration, but only if it loads."""
    with draft_of(path) as draft:
        draft.write_text(text, encoding="utf-8")
        load(draft)
        if path.exists():
            # In place, so that the file keeps its owner and permissions.
            path.write_text(text, encoding="utf-8")
        else:
            publish(draft, path)


def set_up(
    source: Path,
    path: Path,
    options: ReadOptions,
    zone: ZoneInfo,
    *,
    name: str | None = None,
    add: bool = False,
    own_zone: bool = False,
) -> str:
    """Write the configuration for the exports at `source` to `path`, and say what was found."""
    if path.exists() and not add:
        raise UsageError(
            f"{path} exists already. Use --add to add this instrument to it, or --config for another file."
        )
    existing = load(path) if path.exists() else None
    surveys = survey_all(source, options, zone)
    if name and len(surveys) > 1:
        raise UsageError(f"{source} holds several instruments' folders. With --name, give one of them.")
    instruments = existing.instruments if existing else {}
    for known, instrument in instruments.items():
        if known.casefold() == (name or "").casefold():
            raise UsageError(f'{path} has an instrument "{known}" already. Choose another --name.')
        if any(instrument.folder.resolve() == survey.folder.resolve() for survey in surveys):
            raise UsageError(f'{path} watches that folder already, as the instrument "{known}".')
    names = {known.casefold() for known in instruments}
    control_keys = {known.casefold() for known in (existing.controls if existing else ())}
    proposals = []
    for survey in surveys:
        by_folder = len(surveys) > 1 or survey.format in ("native", "table")
        called = name or _unique(survey.folder.resolve().name if by_folder else survey.format, names)
        proposals.append(_proposal(survey, called, path.parent.resolve(), control_keys))
    data = {"proposals": proposals, "zone": zone.key, "path": path, "remark": _remark}
    text = render("init/qcd.toml", **data, adding=bool(existing), own_zone=own_zone, toml=_toml, key=_key)
    before = "\n".join(decode(path.read_bytes(), str(path), None).lines) + "\n" if existing else ""
    _write(path, before + text)
    return render("init/summary.txt", **data)
