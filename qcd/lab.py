"""An open laboratory: its settings, its database and its clock. Commands, pages and the service share it."""

from datetime import datetime
from typing import Self

from qcd import clock as system
from qcd.clock import Clock
from qcd.config import Settings
from qcd.config.mistakes import nearest
from qcd.config.rulebook import rulebook
from qcd.errors import UsageError
from qcd.names import fold
from qcd.rules.timeline import Revision, Timeline
from qcd.store import Database, Transaction, instruments, migrate


class Lab:
    def __init__(self, settings: Settings, clock: Clock = system.now, upgrade: bool = True) -> None:
        self.settings = settings
        """Replaced as a whole when the configuration is reloaded."""
        self.clock = clock
        self.database = Database(settings.database)
        self._timelines: dict[str, tuple[list[Revision], Timeline]] = {}
        if upgrade:
            migrate.upgrade(self.database, settings.backups, clock())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.database.close()

    def now(self) -> datetime:
        return self.clock()

    def timeline(self, tx: Transaction, instrument: str) -> Timeline:
        """Which settings judge which times. They come from the database, whichever node recorded them."""
        revisions = instruments.revisions_of(tx, instrument)
        cached = self._timelines.get(instrument)
        if not cached or cached[0] != revisions:
            present = rulebook(self.settings, instrument) if instrument in self.settings.instruments else None
            cached = self._timelines[instrument] = revisions, Timeline(revisions, present)
        return cached[1]

    def instrument_named(self, tx: Transaction, name: str) -> str:
        """The stored spelling of a name that a user typed."""
        known = [row.name for row in instruments.listed(tx, retired=True)]
        known += [spelling for spelling in self.settings.instruments if spelling not in known]
        match: str | None = next((spelling for spelling in known if spelling == name), None)
        match = match or next((spelling for spelling in known if fold(spelling) == fold(name)), None)
        if match is None:
            raise UsageError(f"there is no instrument {name!r}{nearest(name, known)}")
        return match
