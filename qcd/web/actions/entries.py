"""Read what was typed into a form."""

import math
import re
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from qcd.actions.common import parse_time
from qcd.clock import ticks
from qcd.errors import UsageError
from qcd.lab import Lab
from qcd.rules.settings.layers import method_keys, target_keys
from qcd.store import Transaction

LIMITS = ("target", "tolerance", "sd", "sd_between")


def number(text: str, what: str) -> float:
    """With a decimal point or a decimal comma."""
    text = text.strip().replace("−", "-")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", text):
        raise UsageError(f"{what}: write {text} as {text.replace(',', '.')} or as {text.replace(',', '')}")
    try:
        if math.isfinite(value := float(text.replace(",", "."))):
            return value
    except ValueError:
        pass
    raise UsageError(f"{what}: {text!r} is not a number")


def time(lab: Lab, text: str) -> datetime | None:
    return parse_time(text, lab.settings.zone) if text.strip() else None


def points(text: str) -> list[tuple[float, float]]:
    """A content and a response on each line, as typed or pasted from a spreadsheet."""
    entered = []
    for place, line in enumerate(text.splitlines(), 1):
        if not line.strip():
            continue
        cells = re.split(r"\s*[;:]\s*|,?\s+", line.strip())
        cells = cells[0].split(",") if len(cells) == 1 and line.count(".") else cells
        if len(cells) != 2:
            raise UsageError(
                f"line {place} of the standards needs a content and a response, as in 2.5 0.0181"
            )
        content, response = (number(cell, f"line {place} of the standards") for cell in cells)
        entered.append((content, response))
    return entered


def controls(lab: Lab, tx: Transaction, instrument: str) -> dict[str, dict[str, Any]]:
    """Each control's present `lot`, and by analyte its `limits` as they are written."""
    book = lab.timeline(tx, instrument).book(ticks(lab.now())).keys
    return {
        key: {
            "lot": control["lot"],
            "limits": {
                name: target_keys(control, method_keys(book, name), name) or {}
                for name in control.get("analytes") or ["*"]
            },
        }
        for key, control in book["controls"].items()
    }


def targets(form: Mapping[str, str]) -> dict[str, dict[str, float | str]]:
    """From the fields `target:ANALYTE` and the like. An empty one keeps its value."""
    by_analyte: dict[str, dict[str, float | str]] = {}
    for field, text in form.items():
        limit, _, analyte = field.partition(":")
        if limit in LIMITS and (text := text.strip()):
            value = number(text.removesuffix("%"), f"the {limit} of {analyte}")
            by_analyte.setdefault(analyte, {})[limit] = f"{value:g}%" if text.endswith("%") else value
    return by_analyte
