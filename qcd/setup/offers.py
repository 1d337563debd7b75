"""Put what `qcd init` would propose into a draft, to be ticked and confirmed."""

import tomllib
from collections import Counter
from copy import deepcopy
from dataclasses import replace
from statistics import median

from qcd.errors import UsageError
from qcd.names import fold, matches
from qcd.onboarding.proposal import Control, Proposal, Target
from qcd.onboarding.proposing import propose_all, unique_key
from qcd.onboarding.survey import Survey
from qcd.onboarding.targets import rounded
from qcd.onboarding.writing import as_toml
from qcd.readers.options import ReadOptions
from qcd.rules.settings.keys import Target as TargetKeys
from qcd.rules.settings.layers import method_keys, only
from qcd.setup.draft import Draft, listed
from qcd.setup.keys import Keys, Place, at, put
from qcd.setup.limits import LIMITS, rules_of
from qcd.text import count, number

_EVIDENCE = {
    "type": "The files call it a control.",
    "name": "Its name suggests a control.",
    "repeats": "It comes again and again, and reads alike.",
}
_DOUBTS = {
    "absent": "It seems to hold none.",
    "scattered": "It scatters widely.",
    "few": "It has few results.",
    "sample": "It may be a sample that is taken regularly.",
}
_WEAKNESSES = {"unsteady": "It is unsteady.", "rare": "It is run far less often than another check."}
_ORIGINS = {
    "file": "The target is from the file.",
    "name": "The target is from the name.",
    "results": "The target is only the median.",
}
_USUAL_TOLERANCE = "10%"
_MOST_NAMES = 200


def _note(target: Target, configured: bool) -> str:
    values = target.seen.values
    span = " to ".join(dict.fromkeys(map(number, (min(values), max(values)))))
    sentences = [f"Read {span} in {count(len(values), 'result')}."]
    if not configured:
        sentences.append(_DOUBTS[target.doubt] if target.doubt else _ORIGINS[target.origin])
        if target.disagrees_with:
            sentences.append(
                f"It should hold {number(target.disagrees_with)}, but reads {number(target.seen.median)}."
            )
        if target.weakness:
            sentences.append(_WEAKNESSES[target.weakness])
    return " ".join(sentences)


def names_of(key: str, control: Keys) -> list[str]:
    return listed(control.get("names", key))


def _configured_as(draft: Draft, names: list[str]) -> str | None:
    for key, control in draft.controls.items():
        known = names_of(key, control)
        if any(matches(name, known) for name in names) or any(matches(name, names) for name in known):
            return key
    return None


def _add_target(draft: Draft, place: Place, keys: Keys, ticked: bool) -> None:
    put(draft.keys, place, keys)
    if "tolerance" in keys:
        draft.proposed_tolerances[place] = keys["tolerance"]
    if not ticked:
        draft.unticked.add(place)


def _offer_control(draft: Draft, key: str, control: Control, written: Keys) -> None:
    """`written` is the control as `qcd init` writes it: empty if that only offers it."""
    place = ("controls", key)
    own = {name: value for name, value in written.items() if name not in TargetKeys.model_fields}
    put(draft.keys, place, {**own, "names": control.names, "instruments": [draft.name], "analytes": {}})
    draft.notes[place] = _EVIDENCE[control.evidence]
    if not (control.usable and draft.is_new):
        draft.unticked.add(place)
    for target in control.targets:
        keys = {"target": target.value, "tolerance": _USUAL_TOLERANCE}
        if not target.doubt:
            keys |= only(written, TargetKeys.model_fields) | written["analytes"][target.analyte]
        ticked = not target.doubt or (not control.usable and target.doubt != "absent")
        _add_target(draft, (*place, "analytes", target.analyte), deepcopy(keys), ticked)
        draft.notes[*place, "analytes", target.analyte] = _note(target, configured=False)


def _note_results(draft: Draft, key: str, control: Control) -> None:
    for target in control.targets:
        draft.notes.setdefault(("controls", key, "analytes", target.analyte), _note(target, configured=True))


def _offer_other_analytes(draft: Draft, survey: Survey, key: str, ticked: bool = False) -> None:
    """Give a control a row for each further analyte that it was measured for, or that the files have."""
    control = draft.controls[key]
    if control.get("analytes") is None or (
        not control["analytes"] and at(draft.saved.keys, ("controls", key))
    ):
        return
    names = names_of(key, control)
    spellings = {name for name in {reading.sample for reading in survey.readings} if matches(name, names)}
    own = [reading for reading in survey.readings if reading.sample in spellings]
    for analyte in dict.fromkeys(reading.analyte for reading in own or survey.readings):
        if matches(analyte, control["analytes"]):
            continue
        place, keys = ("controls", key, "analytes", analyte), dict[str, object](tolerance=_USUAL_TOLERANCE)
        alike = (r.content for r in own if r.analyte == analyte and r.unit == survey.units[analyte])
        if values := [value for value in alike if value is not None]:
            keys = {"target": rounded(median(values)), **keys}
            draft.notes[place] = f"The target is only the median of {count(len(values), 'result')}."
        _add_target(draft, place, keys, ticked)


def _forget_offers(draft: Draft) -> None:
    """Keep how the files are read, and drop what rested on an earlier reading of them."""
    kept = ("folder", "title", "timezone", *ReadOptions.model_fields)
    instrument = deepcopy(at(draft.saved.keys, draft.place) or {})
    instrument = only(draft.instrument, kept) | {k: v for k, v in instrument.items() if k not in kept}
    del draft.keys["instruments"][draft.name]
    draft.keys["controls"] = deepcopy(draft.saved.keys.get("controls", {}))
    if draft.is_new and "title" in instrument:
        draft.name = unique_key(instrument["title"], set(map(str.casefold, draft.keys["instruments"])))
    put(draft.keys, draft.place, instrument)
    draft.unticked, draft.notes, draft.proposed_tolerances = set(), {}, {}


def _propose(draft: Draft, survey: Survey) -> tuple[Proposal, Keys]:
    """The proposal, and the keys that `qcd init` would write for it."""
    existing = draft.saved.settings and draft.saved.settings.model_copy(update={"instruments": {}})
    (proposal,) = propose_all([survey], draft.saved.path, existing, draft.name)
    return proposal, tomllib.loads(as_toml([replace(proposal, reading_keys={})], draft.zone, adding=True))


def offer(draft: Draft) -> None:
    """Propose analytes and controls, unless that was done for this way of reading. What is configured stays as it is."""
    survey = draft.survey()
    if not survey.results:
        raise UsageError("no file can be read yet. Say what the columns hold")
    if survey.doubt:
        raise UsageError("say whether the day or the month comes first in the dates")
    if draft.has_offers:
        return
    _forget_offers(draft)
    proposal, written = _propose(draft, survey)
    if draft.is_new:
        settled = only(survey.options.model_dump(exclude_none=True), ("date_order", "decimal"))
        put(draft.keys, draft.place, {**draft.instrument, **settled, **at(written, draft.place)})
    for key, control in proposal.controls.items():
        if known := _configured_as(draft, control.names):
            _note_results(draft, known, control)
        else:
            _offer_control(draft, key, control, at(written, ("controls", key)) or {})
    for analyte, unit in survey.units.items():
        place = (*draft.place, "analytes", analyte)
        if not any(fold(analyte) == fold(known) for known in draft.instrument.get("analytes", ())):
            put(draft.keys, place, {"unit": unit} if unit and not _is_covered(draft, analyte) else {})
            if not _is_covered(draft, analyte):
                draft.unticked.add(place)
    for key in draft.controls:
        _offer_other_analytes(draft, survey, key)
    settle_tolerances(draft)
    draft.offered_for = draft.way_of_reading


def _is_covered(draft: Draft, analyte: str) -> bool:
    """Whether the saved configuration has settings or a control for it."""
    saved = draft.saved.keys
    if matches(analyte, at(saved, (*draft.place, "analytes")) or ()):
        return True
    controls = (at(saved, ("controls", key)) for key in draft.controls)
    return any(matches(analyte, control.get("analytes") or ["*"]) for control in controls if control)


def add_solution(draft: Draft, name: str, kind: str) -> None:
    """Make a name of the files a control, a standard or a blank."""
    if kind == "blank":
        draft.instrument["blanks"] = list(dict.fromkeys([*listed(draft.instrument.get("blanks")), name]))
    elif kind == "standard":
        draft.instrument.setdefault("standards", {}).setdefault(name, {})
    elif known := _configured_as(draft, [name]):
        draft.unticked.discard(("controls", known))
    else:
        key = unique_key(name, set(map(str.casefold, draft.keys["controls"])))
        put(draft.keys, ("controls", key), {"names": [name], "instruments": [draft.name], "analytes": {}})
        _offer_other_analytes(draft, draft.survey(), key, ticked=True)
        settle_tolerances(draft)


def frequent_names(draft: Draft) -> list[str]:
    """The names in the files that may be added, the commonest first."""
    counted = Counter(reading.sample for reading in draft.survey().readings)
    return [name for name, _ in counted.most_common(_MOST_NAMES)]


def settle_tolerances(draft: Draft) -> None:
    """A tolerance that qcd only proposed gives way to a preset's or the control's limits, and comes back without them."""
    rules = rules_of(draft)
    for place, tolerance in draft.proposed_tolerances.items():
        keys, control = at(draft.keys, place), at(draft.keys, place[:2])
        role = keys.get("role", control.get("role", "check"))
        inherited = {*control, *(at(method_keys(rules, place[-1]), ("roles", role)) or ())}
        if role == "method_blank" or inherited.intersection(LIMITS):
            if keys.get("tolerance") == tolerance:
                del keys["tolerance"]
        elif not keys.keys() & LIMITS:
            keys["tolerance"] = tolerance
