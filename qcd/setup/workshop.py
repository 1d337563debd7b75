"""One run of `qcd setup`: the folder that it was given, the instruments in it, and the one in hand."""

import threading
from contextlib import suppress
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

from qcd.errors import QcdError, UsageError
from qcd.onboarding.survey import survey_all
from qcd.readers.options import ReadOptions
from qcd.setup.draft import Draft, Saved, lies_in
from qcd.setup.fields import name_for


class Choice(NamedTuple):
    """An instrument that can be edited, or a folder that can become one."""

    folder: Path
    name: str | None
    label: str

    @property
    def id(self) -> str:
        return name_for("choice", (str(self.folder), self.name or ""))


class Workshop:
    def __init__(self, folder: Path, path: Path) -> None:
        if not folder.is_dir():
            raise UsageError(
                f"{folder} is no folder. Name the folder that the instrument writes its results to."
            )
        self.folder = folder.resolve()
        self.saved = Saved.read(path.absolute())
        self.lock = threading.Lock()
        self.closed = threading.Event()
        self.has_saved = False
        configured = [choice for choice in self.choices() if choice.name]
        self.draft = self._draft_for(next(iter(self.waiting() or configured or self.choices())))

    @cached_property
    def _instrument_folders(self) -> list[Path]:
        """The folder itself, or its subfolders where they seem to be those of several instruments."""
        if self._subfolders():
            with suppress(QcdError):
                surveys = survey_all(
                    self.folder, ReadOptions(), ZoneInfo("UTC"), partial(lies_in, self.folder)
                )
                return [survey.folder for survey in surveys if not survey.folder.is_symlink()] or [
                    self.folder
                ]
        return [self.folder]

    def _subfolders(self) -> list[Path]:
        inside = (path for path in self.folder.iterdir() if path.is_dir() and not path.is_symlink())
        return sorted(path for path in inside if not path.name.startswith("."))

    def choices(self) -> list[Choice]:
        instruments = self.saved.settings.instruments if self.saved.settings else {}
        configured = [
            Choice(folder, name, f"Edit {instrument.title or name}")
            for name, instrument in instruments.items()
            if (folder := instrument.folder.resolve()).is_relative_to(self.folder)
        ]
        free = [
            path for path in (self.folder, *self._subfolders()) if path not in (c.folder for c in configured)
        ]
        return configured + [Choice(path, None, f"New, in the folder {path.name}") for path in free]

    def waiting(self) -> list[Choice]:
        """The folders that seem to be instruments' and are not set up yet."""
        watched = [choice.folder for choice in self.choices() if choice.name]
        return [
            choice
            for choice in self.choices()
            if choice.folder in self._instrument_folders
            and not any(f.is_relative_to(choice.folder) or choice.folder.is_relative_to(f) for f in watched)
        ]

    def _draft_for(self, choice: Choice) -> Draft:
        return Draft.start(self.saved, choice.folder, choice.name)

    def turn_to(self, choice: Choice) -> None:
        self.draft = self._draft_for(choice)

    def is_in_hand(self, choice: Choice) -> bool:
        return choice[:2] == (self.draft.folder, None if self.draft.is_new else self.draft.name)

    @property
    def start_command(self) -> str:
        path = self.saved.path
        return "qcd run" if path == Path.cwd() / "qcd.toml" else f'qcd run --config "{path}"'

    def save(self) -> None:
        """Afterwards, the same instrument is in hand as one that is configured."""
        self.draft.save()
        self.saved, self.has_saved = Saved.read(self.saved.path), True
        self.draft = Draft.start(self.saved, self.draft.folder, self.draft.name)
