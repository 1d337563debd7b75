"""The fields of what a control must read for one analyte."""

import re
from dataclasses import dataclass, replace

from qcd.config import presets
from qcd.names import matches
from qcd.rules.settings.keys import Method
from qcd.rules.settings.layers import merged, method_keys, only, target_keys
from qcd.setup import fields
from qcd.setup.draft import Draft
from qcd.setup.fields import Changes, Field, Tick, amount, margin, spelt
from qcd.setup.keys import Keys, Place, at

ROLES = {"check": "Check", "batch": "Batch control", "method_blank": "Method blank", "advisory": "Advisory"}
LIMITS = ("tolerance", "low", "high")


@dataclass(frozen=True)
class TargetRow:
    place: Place
    analyte: str
    unit: str
    note: str
    tick: Tick | None
    """None for the one row of a control that names no analytes."""
    role: Field
    target: Field
    limits: Field
    sd: Field

    def covers(self, analyte: str) -> bool:
        return self.tick is None or matches(analyte, self.place[-1:])

    @property
    def fields(self) -> list[Field | Tick]:
        return [self.role, self.target, self.limits, self.sd, *filter(None, [self.tick])]


def spelt_limits(keys: Keys) -> str:
    low, high = spelt(keys.get("low")), spelt(keys.get("high"))
    if low or high:
        return f"{low} to {high}" if low and high else f"at least {low}" if low else f"at most {high}"
    return f"± {spelt(keys['tolerance'])}" if "tolerance" in keys else ""


def parse_limits(text: str) -> Keys:
    """`± 10 %`, `± 0.05`, `80 % to 120 %`, `at least 0.9` or `at most 0.02`."""
    if bound := re.fullmatch(r"(?:(at least|>=?|≥)|at most|<=?|≤)(.+)", text, re.IGNORECASE):
        return {"low" if bound[1] else "high": amount(bound[2])}
    if span := re.fullmatch(r"(.*?[\d%]) *(?:to|–|-)(.+)", text, re.IGNORECASE):
        low, high = span.groups()
        return {"low": amount(f"{low}%" if "%" in high and "%" not in low else low), "high": amount(high)}
    return {"tolerance": margin(text)}


def rules_of(draft: Draft) -> Keys:
    """Enough of a rulebook to say what a key inherits. The draft need not be valid for it."""
    return {
        "method": merged(only(draft.keys, Method.model_fields), only(draft.instrument, Method.model_fields)),
        "analytes": draft.instrument.get("analytes", {}),
        "presets": presets.read_all(draft.keys, draft.saved.path.parent),
    }


def _limits(place: Place, own: Keys, in_force: Keys) -> Field:
    def read(text: str) -> Changes:
        limits = parse_limits(text) if text else {}
        return {(*place, name): limits.get(name) for name in LIMITS}

    return Field((*place, "tolerance"), "Limits", spelt_limits(own), read, placeholder=spelt_limits(in_force))


def _sd(place: Place, own: Keys, in_force: Keys) -> Field:
    is_learned = isinstance(in_force.get("baseline"), dict)

    def read(text: str) -> Changes:
        if not text:
            learned = "off" if is_learned and "baseline" not in own else None
            return {(*place, "sd"): None, (*place, "sd_between"): None, (*place, "baseline"): learned}
        sd, old, between = amount(text), own.get("sd"), own.get("sd_between")
        if isinstance(sd, float) and isinstance(old, float) and isinstance(between, float):
            # The share of the scatter that lies between runs stays.
            return {(*place, "sd"): sd, (*place, "sd_between"): min(float(f"{between * sd / old:.3g}"), sd)}
        return {(*place, "sd"): sd}

    inherited = spelt(in_force.get("sd")) or ("learned" if is_learned else "none")
    return Field((*place, "sd"), "Chart sd", spelt(own.get("sd")), read, placeholder=inherited)


def _role(draft: Draft, place: Place, in_force: Keys) -> Field:
    role = fields.plain(
        draft.keys, (*place, "role"), "Role", inherited=in_force.get("role", "check"), choices=ROLES
    )
    # A blank has no target, least of all the median that was proposed for a control.
    dropped = {(*place, "target"): None} if place in draft.proposed_tolerances else {}
    return replace(role, read=lambda text: {**role.read(text), **(dropped if text == "method_blank" else {})})


def rows_of(draft: Draft, key: str, rules: Keys) -> list[TargetRow]:
    control, units, rows = draft.controls[key], draft.survey().units, []
    for analyte in control.get("analytes") or [None]:
        place = ("controls", key, "analytes", analyte) if analyte else ("controls", key)
        method = method_keys(rules, analyte or "*")
        own, in_force = at(draft.keys, place), target_keys(control, method, analyte or "*") or {}
        label = "Every analyte" if analyte in (None, "*") else analyte
        rows.append(
            TargetRow(
                place=place,
                analyte=label,
                unit=in_force.get("unit") or method.get("unit") or units.get(label) or "",
                note=draft.notes.get(place, "") if analyte else "",
                tick=Tick(place, label, place not in draft.unticked) if analyte else None,
                role=_role(draft, place, in_force),
                target=fields.plain(
                    draft.keys, (*place, "target"), "Target", fields.number, inherited=in_force.get("target")
                ),
                limits=_limits(place, own, in_force),
                sd=_sd(place, own, in_force),
            )
        )
    return rows
