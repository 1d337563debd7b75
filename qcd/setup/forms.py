"""What each step asks for."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from zoneinfo import available_timezones

from qcd.config import presets
from qcd.config.mistakes import Mistake
from qcd.names import matches
from qcd.rules.checks import slope
from qcd.rules.settings.layers import method_keys
from qcd.setup import limits, offers
from qcd.setup.draft import Draft
from qcd.setup.fields import Field, Tick, amount, lines, margin, number, plain, whole, words
from qcd.setup.keys import Keys, Place, at
from qcd.setup.limits import TargetRow
from qcd.text import percent

_ITSELF = {"": "Let qcd find out"}
_ENCODINGS = {
    "utf-8": "UTF-8",
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp932": "Japanese",
    "gbk": "Chinese, simplified",
    "big5": "Chinese, traditional",
    "cp949": "Korean",
}
_SEPARATORS = {",": "Comma", ";": "Semicolon", "tab": "Tab", "|": "Bar", "space": "Spaces"}
_ORDERS = {"dmy": "Day, month, year", "mdy": "Month, day, year", "ymd": "Year, month, day"}
_SECURITY = {"starttls": "STARTTLS", "tls": "TLS from the start", "none": "None"}
_SLOPE_TOLERANCE = percent(slope.Keys().slope_tolerance)
_YES_OR_NO = {"no": "No", "yes": "Yes"}


def _is_yes(text: str) -> bool:
    return text == "yes"


def reading(draft: Draft) -> dict[str, Field]:
    """Step 1, apart from the columns."""

    def choice(name: str, label: str, choices: dict[str, str]) -> Field:
        return plain(draft.keys, (*draft.place, name), label, choices=_ITSELF | choices)

    zones = {name: name for name in sorted(available_timezones()) if "/" in name or name == "UTC"}
    zone_place = (*draft.place, "timezone") if draft.saved.settings else ("timezone",)
    return {
        "title": plain(
            draft.keys, (*draft.place, "title"), "What you call this instrument", inherited=draft.name
        ),
        "timezone": plain(
            draft.keys, zone_place, "Time zone of its clock", inherited=draft.zone.key, choices=zones
        ),
        "date_order": choice("date_order", "Order of dates", _ORDERS),
        "decimal": choice("decimal", "Decimal mark", {".": "Point: 1.5", ",": "Comma: 1,5"}),
        "separator": choice("separator", "Between cells", _SEPARATORS),
        "encoding": choice("encoding", "Letters", _ENCODINGS),
    }


@dataclass(frozen=True)
class AnalyteRow:
    label: str
    tick: Tick | None
    """None where a control checks it that is not this instrument's alone, or not this analyte's alone."""
    fields: list[Field]


@dataclass(frozen=True)
class ControlCard:
    key: str
    tick: Tick
    note: str
    fields: list[Field]
    rows: list[TargetRow]


@dataclass(frozen=True)
class Checks:
    """Steps 2 and 3."""

    preset: Field
    analytes: list[AnalyteRow]
    controls: list[ControlCard]
    standards: dict[str, list[Field]]
    from_names: Field
    others: list[Field]
    in_force: list[tuple[ControlCard, TargetRow]]

    @property
    def fields(self) -> Iterator[Field | Tick]:
        yield from (self.preset, self.from_names, *self.others)
        for analyte in self.analytes:
            yield from filter(None, [analyte.tick])
            yield from analyte.fields
        for control in self.controls:
            yield control.tick
            yield from control.fields
            for row in control.rows:
                yield from row.fields
        for contents in self.standards.values():
            yield from contents


def _portion(keys: Keys, place: Place, label: str) -> Field:
    """A key that switches on the check of duplicates or of spikes. Emptying it removes that check's table."""
    field = plain(keys, place, label, margin if place[-1] == "tolerance" else number)
    action = {} if at(keys, place[:-1]) else {(*place[:-1], "action"): "flag"}
    return replace(field, read=lambda text: {**field.read(text), **action} if text else {place[:-1]: None})


def _can_be_left_out(draft: Draft, analyte: str) -> bool:
    saved = {key: control for key in draft.controls if (control := at(draft.saved.keys, ("controls", key)))}
    return "*" not in analyte and all(
        "*" not in name and draft.serves_only_this(key)
        for key, control in saved.items()
        for name in control.get("analytes") or ["*"]
        if matches(analyte, [name])
    )


def _analyte(draft: Draft, name: str, rules: Keys) -> AnalyteRow:
    place, method = (*draft.place, "analytes", name), method_keys(rules, name)

    def field(key: str, label: str, parse: Callable[[str], object] = number) -> Field:
        return plain(draft.keys, (*place, key), label, parse, inherited=method.get(key))

    label = "Every analyte" if name == "*" else name
    return AnalyteRow(
        label,
        Tick(place, label, place not in draft.unticked) if _can_be_left_out(draft, name) else None,
        [
            field("unit", "Unit", str),
            field("detection_limit", "Detection limit"),
            field("reporting_limit", "Reporting limit"),
            plain(
                draft.keys,
                (*place, "slope_tolerance"),
                "Slope within",
                amount,
                inherited=method.get("slope_tolerance", _SLOPE_TOLERANCE),
            ),
            _portion(draft.keys, (*place, "duplicate", "tolerance"), "Duplicates within"),
            _portion(draft.keys, (*place, "spike", "added"), "A spike adds"),
        ],
    )


def _control(draft: Draft, key: str, rules: Keys) -> ControlCard:
    place = ("controls", key)
    shared = (
        "" if draft.serves_only_this(key) else "Other instruments use it too, and a change holds for them."
    )
    return ControlCard(
        key,
        Tick(place, offers.names_of(key, draft.controls[key])[0], place not in draft.unticked),
        shared or draft.notes.get(place, ""),
        [
            plain(
                draft.keys,
                (*place, "names"),
                "Spellings",
                lines,
                "One a line; * stands for any text",
                inherited=key,
            ),
            plain(
                draft.keys, (*place, "every"), "Due every", hint="Such as 8h or 1d", inherited="never overdue"
            ),
        ],
        limits.rows_of(draft, key, rules),
    )


def _importance(control: ControlCard) -> tuple[bool, bool]:
    in_force = [row for row in control.rows if row.tick is None or row.tick.ticked]
    return not control.tick.ticked, all(row.role.shown == "advisory" for row in in_force)


def _standards(draft: Draft) -> dict[str, list[Field]]:
    """For each analyte, a field for each standard that the files or the configuration name."""
    survey, written = draft.survey(), draft.instrument.get("standards", {})
    analytes: dict[str, Iterable[str]] = {**survey.standards_without_nominal}
    for label, contents in written.items():
        measured = {reading.analyte: None for reading in survey.readings if reading.sample == label}
        if isinstance(contents, dict):
            analytes[label] = {**contents, **(measured or survey.units)}
        else:
            analytes[label] = [""]
    by_analyte: dict[str, list[Field]] = {}
    for label in sorted(analytes):
        for analyte in analytes[label]:
            place = (*draft.place, "standards", label, *filter(None, [analyte]))
            by_analyte.setdefault(analyte or "Every analyte", []).append(
                plain(draft.keys, place, label, number)
            )
    return by_analyte


def checks(draft: Draft) -> Checks:
    rules, place, keys = limits.rules_of(draft), draft.place, draft.keys
    named = {"off" if "preset" in keys else "": "None"} | {name: name.upper() for name in presets.shipped()}
    cards, ticked = (
        sorted((_control(draft, key, rules) for key in draft.controls), key=_importance),
        draft.ticked(),
    )
    return Checks(
        in_force=[(card, row) for card in cards for row in card.rows if at(ticked, row.place) is not None],
        preset=plain(keys, (*place, "preset"), "Preset", inherited=keys.get("preset"), choices=named),
        analytes=[_analyte(draft, name, rules) for name in draft.instrument.get("analytes", ())],
        controls=cards,
        standards=_standards(draft),
        from_names=plain(
            keys,
            (*place, "nominals_from_names"),
            "Take contents from the names",
            _is_yes,
            "For names such as “Std 0.5”",
            inherited=False,
            choices=_YES_OR_NO,
        ),
        others=[
            plain(keys, (*place, "blanks"), "Further blanks", lines, "Their names, one a line"),
            plain(
                keys,
                (*place, "unique_names"),
                "Each sample has a name of its own",
                _is_yes,
                "Then a good rerun replaces a suspect result",
                inherited=keys.get("unique_names", False),
                choices=_YES_OR_NO,
            ),
            plain(keys, (*place, "days_off"), "Days off", words, "No control falls due: sat, sun"),
        ],
    )


def mail(draft: Draft) -> dict[str, Field]:
    """Step 4. The password is no field, since it is no key."""
    keys = draft.keys
    return {
        "host": plain(
            keys, ("email", "host"), "Mail server", hint="Such as smtp.lab.example. Your IT people know it."
        ),
        "security": plain(keys, ("email", "security"), "Encryption", inherited="starttls", choices=_SECURITY),
        "port": plain(keys, ("email", "port"), "Port", whole, inherited="the usual one"),
        "sender": plain(keys, ("email", "sender"), "Sender's address"),
        "to": plain(keys, ("email", "to"), "Send alerts to", words, "Addresses, with commas between them"),
        "username": plain(keys, ("email", "username"), "User name", hint="If the server wants a login"),
        "own": plain(
            keys,
            (*draft.place, "to"),
            "Send this instrument's alerts to",
            words,
            "Only if they go to other people",
        ),
        "laboratory": plain(keys, ("laboratory",), "Your laboratory's name", hint="For reports and pages"),
    }


def drop_unused_mail(draft: Draft) -> None:
    """With no server, sender or recipient, alerts go to the outbox folder."""
    if not draft.keys.get("email", {}).keys() & {"host", "sender", "to"}:
        draft.keys.pop("email", None)


def described(draft: Draft, mistake: Mistake, fields: Iterable[Field | Tick]) -> str:
    """A mistake under the words of the form, not the keys of the file."""
    place = tuple(part for part in mistake.place if isinstance(part, str))
    labels = {entry.place: entry.label for entry in fields if "standards" not in entry.place[2:3]}
    labels[draft.place] = ""
    if place[:1] == ("controls",) and place[1] in draft.controls:
        labels[place[:2]] = offers.names_of(place[1], draft.controls[place[1]])[0]
    silent = ("instruments", "controls", "analytes", "standards", "email")
    parts = (labels.get(place[: n + 1], "" if part in silent else part) for n, part in enumerate(place))
    return f"{', '.join(filter(None, parts)) or draft.title}: {mistake.text}"
