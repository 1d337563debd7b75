"""What each step asks for."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from zoneinfo import available_timezones

from qcd.config import presets
from qcd.config.mistakes import Mistake
from qcd.rules.settings.layers import method_keys
from qcd.setup import limits, offers
from qcd.setup.draft import Draft
from qcd.setup.fields import Changes, Field, Tick, amount, lines, number, plain, spelt, whole, words
from qcd.setup.keys import Keys, Place, at
from qcd.setup.limits import TargetRow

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
    tick: Tick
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

    @property
    def in_force(self) -> list[tuple[ControlCard, TargetRow]]:
        left_out = {analyte.tick.label for analyte in self.analytes if not analyte.tick.ticked}
        return [
            (control, row)
            for control in self.controls
            for row in control.rows
            if control.tick.ticked and (row.tick is None or row.tick.ticked) and row.analyte not in left_out
        ]

    @property
    def fields(self) -> Iterator[Field | Tick]:
        yield from (self.preset, self.from_names, *self.others)
        for analyte in self.analytes:
            yield analyte.tick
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
    field = plain(keys, place, label, amount if place[-1] == "tolerance" else number)
    action = {} if at(keys, place[:-1]) else {(*place[:-1], "action"): "flag"}
    return replace(field, read=lambda text: {**field.read(text), **action} if text else {place[:-1]: None})


def _analyte(draft: Draft, name: str, rules: Keys) -> AnalyteRow:
    place, method = (*draft.place, "analytes", name), method_keys(rules, name)

    def field(key: str, label: str, parse: type[str] | None = None) -> Field:
        return plain(draft.keys, (*place, key), label, parse or number, inherited=method.get(key))

    return AnalyteRow(
        Tick(place, "Every analyte" if name == "*" else name, place not in draft.unticked),
        [
            field("unit", "Unit", str),
            field("detection_limit", "Detection limit"),
            field("reporting_limit", "Reporting limit"),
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


def _contents(draft: Draft, label: str, analytes: Iterable[str]) -> list[Field]:
    """One field for a standard, or one for each of its analytes."""
    place = (*draft.place, "standards", label)
    written = at(draft.keys, place)
    names = list(dict.fromkeys([*(written if isinstance(written, dict) else ()), *analytes]))
    if isinstance(written, int | float):
        return [plain(draft.keys, place, "Every analyte", number)]

    def read(analyte: str, text: str) -> Changes:
        return {(*place, analyte): number(text) if text else None}

    return [
        Field((*place, name), name, spelt(at(draft.keys, (*place, name))), partial(read, name))
        for name in names
    ]


def _standards(draft: Draft) -> dict[str, list[Field]]:
    survey = draft.survey()
    analytes: dict[str, Iterable[str]] = {**survey.standards_without_nominal}
    for label in draft.instrument.get("standards", ()):
        measured = {reading.analyte: None for reading in survey.readings if reading.sample == label}
        analytes[label] = measured or survey.units
    return {label: _contents(draft, label, analytes[label]) for label in sorted(analytes)}


def checks(draft: Draft) -> Checks:
    rules, place, keys = limits.rules_of(draft), draft.place, draft.keys
    named = {"off" if "preset" in keys else "": "None"} | {name: name.upper() for name in presets.shipped()}
    return Checks(
        preset=plain(keys, (*place, "preset"), "Preset", inherited=keys.get("preset"), choices=named),
        analytes=[_analyte(draft, name, rules) for name in draft.instrument.get("analytes", ())],
        controls=[_control(draft, key, rules) for key in draft.controls],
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


def is_of_mail(mistake: Mistake) -> bool:
    return mistake.place[:1] == ("email",) or mistake.place[:3:2] == ("instruments", "to")


def drop_unused_mail(draft: Draft) -> None:
    """With no server, sender or recipient, alerts go to the outbox folder."""
    if not draft.keys.get("email", {}).keys() & {"host", "sender", "to"}:
        draft.keys.pop("email", None)


def described(draft: Draft, mistake: Mistake, fields: Iterable[Field | Tick]) -> str:
    """A mistake under the words of the form, not the keys of the file."""
    place = tuple(part for part in mistake.place if isinstance(part, str))
    labels = {entry.place: entry.label for entry in fields} | {draft.place: ""}
    if place[:1] == ("controls",) and place[1] in draft.controls:
        labels[place[:2]] = offers.names_of(place[1], draft.controls[place[1]])[0]
    silent = ("instruments", "controls", "analytes", "standards", "email")
    parts = (labels.get(place[: n + 1], "" if part in silent else part) for n, part in enumerate(place))
    return f"{', '.join(filter(None, parts)) or draft.title}: {mistake.text}"
