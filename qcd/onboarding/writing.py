"""A proposal as TOML, and writing it only if it is valid."""

import json
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from zoneinfo import ZoneInfo

from qcd.atomic import draft_of, publish
from qcd.config import load
from qcd.onboarding.proposal import Control, Proposal, Target
from qcd.readers.text import decode
from qcd.templating import render


def toml_value(value: object) -> str:
    if isinstance(value, float):
        return repr(float(f"{value:.12g}"))
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Mapping):
        pairs = (
            f"{toml_key(key)} = {toml_value(entry)}" for key, entry in value.items() if entry is not None
        )
        return f"{{ {', '.join(pairs)} }}" if value else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def toml_key(name: str) -> str:
    return name if re.fullmatch(r"[\w-]+", name, re.ASCII) else toml_value(name)


def _percent(fraction: float) -> str:
    return f"{fraction * 100:.6g}%"


def _hours(hours: int) -> str:
    return f"{hours}h" if hours % 24 else f"{hours // 24}d"


def remark(text: object) -> str:
    """A file's text inside a comment must not end the comment."""
    return "".join(letter if letter.isprintable() else " " for letter in str(text))


def _keys(target: Target) -> dict[str, object]:
    keys: dict[str, object] = {"target": target.value, "tolerance": _percent(target.tolerance)}
    if target.above:
        keys |= {"tolerance": None, "low": _percent(1 - target.tolerance), "high": _percent(1 + target.above)}
    if target.role != "check":
        keys["role"] = target.role
    if chart := target.chart:
        period = {"since": chart.since, "until": chart.until}
        keys |= {"sd": chart.sd, "sd_between": chart.sd_between, "baseline": period}
    return keys


def _shared_keys(control: Control) -> dict[str, object]:
    """Those that stand on the control, for all its analytes."""
    each = [_keys(target) for target in control.in_force] or [{"tolerance": "10%"}]
    tolerances = Counter(keys["tolerance"] for keys in each if keys["tolerance"])
    shared = {"tolerance": tolerances.most_common(1)[0][0]} if tolerances else {}
    for name in ("role", "baseline"):
        if name in each[0] and all(keys.get(name) == each[0][name] for keys in each):
            shared[name] = each[0][name]
    return shared


def _own_keys(target: Target, shared: Mapping[str, object]) -> dict[str, object]:
    keys = {"target": target.value} if target.doubt else _keys(target)
    return {name: value for name, value in keys.items() if value != shared.get(name)}


def as_toml(
    proposals: Sequence[Proposal], zone: ZoneInfo, *, adding: bool = False, own_zone: bool = False
) -> str:
    """A whole configuration, or with `adding` the sections to append to one. `own_zone` names the zone there."""
    return render(
        "init/qcd.toml",
        proposals=proposals,
        zone=zone.key,
        adding=adding,
        own_zone=own_zone,
        remark=remark,
        toml=toml_value,
        key=toml_key,
        percent=_percent,
        hours=_hours,
        shared_keys=_shared_keys,
        own_keys=_own_keys,
    )


def write(proposals: Sequence[Proposal], path: Path, zone: ZoneInfo, *, own_zone: bool = False) -> None:
    """Write the configuration, or add to the one that is there, but only if the whole loads."""
    adding = path.exists()
    before = "\n".join(decode(path.read_bytes(), str(path), None).lines) + "\n" if adding else ""
    text = before + as_toml(proposals, zone, adding=adding, own_zone=own_zone)
    with draft_of(path) as draft:
        draft.write_text(text, encoding="utf-8")
        load(draft)
        if adding:
            # In place, so that the file keeps its owner and permissions.
            path.write_text(text, encoding="utf-8")
        else:
            publish(draft, path)
