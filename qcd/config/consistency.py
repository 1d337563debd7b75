"""Mistakes that lie between keys, each of which is right by itself."""

from collections.abc import Iterator

from qcd import units
from qcd.config.mistakes import Mistake, Place, nearest
from qcd.config.rulebook import rulebook
from qcd.config.settings import Settings
from qcd.names import fold, matches
from qcd.rules.checks import CHECKS, ratio, slope
from qcd.rules.settings.keys import Method, Target, lacks
from qcd.rules.settings.layers import Keys, charted, method_keys, target_keys


def mistakes(settings: Settings) -> Iterator[Mistake]:
    if not settings.instruments and not settings.database.startswith("postgresql"):
        yield Mistake(
            ("instruments",), 'is missing; add a section such as [instruments.toc] with folder = "…"'
        )
    yield from _recipients(settings)
    for key, control in settings.controls.items():
        for name in control.instruments if "instruments" in control.model_fields_set else ():
            if not any(matches(instrument, [name]) for instrument in settings.instruments):
                hint = nearest(name, settings.instruments)
                yield Mistake(
                    ("controls", key, "instruments"), f"names {name!r}, which is no instrument{hint}"
                )
    seen: dict[str, str] = {}
    for name, instrument in settings.instruments.items():
        place = ("instruments", name)
        if (twin := seen.setdefault(fold(name), name)) != name:
            yield Mistake(place, f"differs from {twin!r} only in case; rename one")
        if settings.reports.folder == instrument.folder or settings.alerts.outbox == instrument.folder:
            yield Mistake((*place, "folder"), "is a folder that qcd writes to; give each a folder of its own")
        book = rulebook(settings, name)
        yield from _controls(book)
        yield from _budget(book, place, "budget" in instrument.model_fields_set)
        named = {analyte for control in book["controls"].values() for analyte in control.get("analytes", ())}
        for analyte in sorted({*book["analytes"], *named} or {"*"}):
            analyte_place = (*place, "analytes", analyte) if analyte in book["analytes"] else place
            yield from _method(book, analyte, analyte_place)


def _recipients(settings: Settings) -> Iterator[Mistake]:
    unheard = [name for name in settings.instruments if not settings.recipients(name)]
    if settings.email and unheard:
        yield Mistake(("email", "to"), f"is missing, so nobody would hear of {', '.join(unheard)}")


def _budget(book: Keys, instrument: Place, set_on_instrument: bool) -> Iterator[Mistake]:
    inner: dict[Place, Keys] = {
        (*instrument, "analytes", name): keys for name, keys in book["analytes"].items()
    }
    for key, control in book["controls"].items():
        inner["controls", key] = control
        inner |= {
            ("controls", key, "analytes", name): keys for name, keys in control.get("analytes", {}).items()
        }
    for place, keys in inner.items():
        if "budget" in keys:
            yield Mistake((*place, "budget"), "is shared by a whole instrument; move it to the instrument")
    budget = book["method"].get("budget")
    if budget and "analytes" not in budget:
        for key in {key: None for key, analyte, _ in charted(book) if "*" in analyte}:
            yield Mistake(
                (*instrument, "budget") if set_on_instrument else ("budget",),
                f"needs analytes = N, the number of analytes that the control {key} has without naming them",
            )


def _limited_by_an_analyte(book: Keys, control: Keys, target: Target) -> bool:
    """Whether a method blank that names no analytes gets its limit from an analyte's own section and preset."""
    if target.role != "method_blank" or control.get("analytes"):
        return False
    keys = (target_keys(control, method_keys(book, analyte), analyte) for analyte in book["analytes"])
    return any(not lacks(Target.model_validate(of_analyte)) for of_analyte in keys)


def _controls(book: Keys) -> Iterator[Mistake]:
    owners: dict[str, str] = {}
    for key, control in book["controls"].items():
        for name in control["names"]:
            if (owner := owners.setdefault(fold(name), key)) != key:
                yield Mistake(
                    ("controls", key, "names"), f"holds {name!r}, which is also a name of {owner!r}"
                )
        for analyte in control.get("analytes") or ["*"]:
            place = ("controls", key, "analytes", analyte) if control.get("analytes") else ("controls", key)
            method = method_keys(book, analyte)
            target = Target.model_validate(target_keys(control, method, analyte))
            written = control.get("analytes", {}).get(analyte, control)
            if "tolerance" in written and written.keys() & {"low", "high"}:
                yield Mistake(place, "has both a tolerance and low or high; keep one of the two ways")
            if (lack := lacks(target)) and not _limited_by_an_analyte(book, control, target):
                yield Mistake(place, lack)
            if (
                target.unit
                and "unit" in method
                and units.factor(target.unit, method["unit"], book["ppm"]) is None
            ):
                yield Mistake(place, f"is in {target.unit}, which cannot be converted to {method['unit']}")


def _method(book: Keys, analyte: str, place: Place) -> Iterator[Mistake]:
    keys = method_keys(book, analyte)
    method = Method.model_validate(keys)
    if method.working_range and method.working_range[0] >= method.working_range[1]:
        yield Mistake((*place, "working_range"), "must give the lower end first")
    for check in CHECKS:
        yield from (Mistake((*place, key), complaint) for key, complaint in check.mistakes(method))
    if method.strategy in ("external_total", "internal_total") and method.preparation_factor != 1:
        yield Mistake(
            (*place, "preparation_factor"), "is already part of a calibration of the total procedure"
        )
    if method.recovery != 1 and (method.uses_internal_standard or method.strategy not in (None, "external")):
        yield Mistake(
            (*place, "recovery"), 'goes with strategy = "external"; the others correct losses already'
        )
    for name in ratio.CHECK.named_controls(method):
        if fold(name) not in map(fold, book["controls"]):
            yield Mistake(
                (*place, "ratio"),
                f"names {name!r}, which is not its control{nearest(name, book['controls'])}",
            )
    named = slope.CHECK.settings(method).slope_controls
    if not named:
        return
    targets = []
    for name in named:
        key = next((key for key in book["controls"] if fold(key) == fold(name)), None)
        if key is None:
            hint = nearest(name, book["controls"])
            yield Mistake((*place, "slope_controls"), f"names {name!r}, which is not its control{hint}")
            return
        targets.append((target_keys(book["controls"][key], keys, analyte) or {}).get("target"))
    if targets[0] is not None and targets[0] == targets[1]:
        yield Mistake((*place, "slope_controls"), "must name two controls whose targets differ")
