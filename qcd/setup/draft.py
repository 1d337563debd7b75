"""The configuration as it is being made, for one instrument at a time."""

import tomllib
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from zoneinfo import ZoneInfo

from qcd.clock import local_zone_name
from qcd.config import Settings, load
from qcd.config.loading import read_text, validated
from qcd.config.mistakes import Mistake, dotted
from qcd.errors import QcdError
from qcd.names import fold, matches
from qcd.onboarding.proposing import unique_key
from qcd.onboarding.survey import Survey, exports_in, survey_files
from qcd.onboarding.trial import Trial, try_files
from qcd.readers.options import ReadOptions
from qcd.rules.settings.layers import only
from qcd.setup import document
from qcd.setup.keys import Keys, Place, at, put
from qcd.watch.folder import Folder


def lies_in(folder: Path, path: Path) -> bool:
    """Whether this is a file of the folder, and no link that leads out of it."""
    return path.is_file() and path.resolve().is_relative_to(folder)


def _refusal(mistakes: list[Mistake]) -> QcdError:
    return QcdError("; ".join(f"{dotted(mistake.place)} {mistake.text}" for mistake in mistakes))


@dataclass
class Saved:
    """The configuration file as it was when set-up read it."""

    path: Path
    text: str | None
    settings: Settings | None

    @classmethod
    def read(cls, path: Path) -> "Saved":
        return cls(path, read_text(path), load(path)) if path.exists() else cls(path, None, None)

    @cached_property
    def keys(self) -> Keys:
        return tomllib.loads(self.text or "")


@dataclass
class Draft:
    saved: Saved
    folder: Path
    name: str
    keys: Keys
    """With all that is on offer, ticked or not."""
    unticked: set[Place] = field(default_factory=set)
    """Controls, their analytes and the instrument's analytes that are left out."""
    notes: dict[Place, str] = field(default_factory=dict)
    """Where a proposed value came from."""
    proposed_tolerances: dict[Place, str] = field(default_factory=dict)
    offered_for: object = None
    """The `way_of_reading` on which the offers rest."""
    _survey: tuple[object, Survey] | None = None
    _trial: tuple[object, Trial] | None = None

    @classmethod
    def start(cls, saved: Saved, folder: Path, name: str | None) -> "Draft":
        """For the configured instrument of that name, or for a new one."""
        keys = deepcopy(saved.keys) or {"timezone": local_zone_name()}
        if name is None:
            name = unique_key(folder.name, set(map(str.casefold, keys.get("instruments", ()))))
            home = saved.path.parent.resolve()
            written = folder.relative_to(home) if folder.is_relative_to(home) else folder
            put(keys, ("instruments", name), {"folder": written.as_posix()})
        return cls(saved, folder, name, keys)

    @property
    def place(self) -> Place:
        return "instruments", self.name

    @property
    def instrument(self) -> Keys:
        keys: Keys = at(self.keys, self.place)
        return keys

    @property
    def is_new(self) -> bool:
        return at(self.saved.keys, self.place) is None

    @property
    def title(self) -> str:
        return str(self.instrument.get("title", self.name))

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.instrument.get("timezone") or self.keys.get("timezone") or local_zone_name())

    @property
    def options(self) -> ReadOptions:
        return ReadOptions.model_validate(only(self.instrument, ReadOptions.model_fields))

    @property
    def way_of_reading(self) -> object:
        """What step 1 decides."""
        keys = ("format", "profile", "separator", "encoding", "decimal", "date_order")
        return deepcopy(only(self.instrument, keys)), self.zone

    @property
    def has_offers(self) -> bool:
        return self.offered_for == self.way_of_reading

    @property
    def controls(self) -> dict[str, Keys]:
        """This instrument's, ticked or not."""
        return {
            key: control
            for key, control in self.keys.get("controls", {}).items()
            if matches(self.name, listed(control.get("instruments", "*")))
        }

    def files(self) -> list[Path]:
        """The only files that set-up ever opens, oldest first."""
        settings = self.saved.settings
        watched = Folder(settings, self.name) if settings and not self.is_new else None

        def wanted(path: Path) -> bool:
            stored = path.relative_to(self.folder).as_posix()
            return lies_in(self.folder, path) and (watched is None or watched.wants(stored))

        return exports_in(self.folder, wanted)

    def _stamps(self) -> list[tuple[Path, int, int]]:
        return [(path, (status := path.stat()).st_size, status.st_mtime_ns) for path in self.files()]

    def survey(self) -> Survey:
        grounds = self.options, self.zone, self._stamps()
        if not self._survey or self._survey[0] != grounds:
            self._survey = grounds, survey_files(self.folder, self.files(), self.options, self.zone)
        return self._survey[1]

    def ticked(self) -> Keys:
        """The keys that would be saved."""
        keys = deepcopy(self.keys)
        for place in self.unticked:
            put(keys, place, None)
        self._prune_controls(keys)
        for analyte, method in (at(keys, (*self.place, "analytes")) or {}).items():
            if not all(self._is_ticked(keys, key, analyte) for key in method.get("slope_controls", ())):
                del method["slope_controls"]
        tables = [(*self.place, "analytes"), (*self.place, "standards")]
        entries = [(*table, name) for table in tables for name in at(keys, table) or ()]
        for place in (*entries, *tables, ("controls",)):
            if at(keys, place) == {} != at(self.saved.keys, place):
                put(keys, place, None)
        return keys

    def _prune_controls(self, keys: Keys) -> None:
        left_out = {fold(place[-1]) for place in self.unticked if place[:2] == self.place}
        for key, offered in self.controls.items():
            if offered.get("analytes") and (control := at(keys, ("controls", key))):
                for analyte in offered["analytes"] if self.serves_only_this(key) else ():
                    if fold(analyte) in left_out:
                        put(control, ("analytes", analyte), None)
                # A control with no analytes would be one for all of them.
                if not control["analytes"]:
                    del keys["controls"][key]

    def _is_ticked(self, keys: Keys, control: str, analyte: str) -> bool:
        key = next((key for key in keys.get("controls", ()) if fold(key) == fold(control)), None)
        return key is not None and ("controls", key, "analytes", analyte) not in self.unticked

    def serves_only_this(self, control: str) -> bool:
        served = listed(self.controls[control].get("instruments", "*"))
        return not any(matches(name, served) for name in self.keys["instruments"] if name != self.name)

    def settings(self, *, with_mail: bool) -> Settings | list[Mistake]:
        """Without mail, a mistake in step 4 does not hide those of the steps before it."""
        keys = self.ticked()
        for place in () if with_mail else (("email",), (*self.place, "to")):
            put(keys, place, None)
        return validated(keys, self.saved.path)

    def trial(self) -> Trial:
        """What the draft would have said about the files."""
        if isinstance(settings := self.settings(with_mail=False), list):
            raise _refusal(settings)
        grounds = settings.written, self._stamps()
        if not self._trial or self._trial[0] != grounds:
            self._trial = grounds, try_files(settings, self.folder, self.name, charts=True, only=self.files())
        return self._trial[1]

    def save(self) -> None:
        """Write the file, but only one that loads, and never over somebody else's change."""
        path = self.saved.path
        if (read_text(path) if path.exists() else None) != self.saved.text:
            raise QcdError(f"{path} was changed since set-up read it. Start `qcd setup` again")
        text = document.edited(self.saved.text or document.HEADING, self.ticked())
        if isinstance(mistakes := validated(tomllib.loads(text), path), list):
            raise _refusal(mistakes)
        try:
            document.replace_file(path, text.encode())
        except OSError as error:
            raise QcdError(f"{path} cannot be written: {error.strerror}") from None


def listed(value: object) -> list[str]:
    """A key that takes one name or several."""
    return [str(entry) for entry in value] if isinstance(value, list) else [str(value)] if value else []
