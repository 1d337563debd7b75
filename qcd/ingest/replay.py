"""Take stored copies of files again, into an empty record that is thrown away afterwards.

It shows what the record would hold had a file never come, or had the reading keys been right. The files go
through `ingest` itself, so amendments and repeats are told apart exactly as when they arrive.
"""

import logging
import tempfile
import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from qcd.clock import BEGINNING
from qcd.ingest import reading_keys
from qcd.ingest.arrival import Arrival
from qcd.ingest.reading_keys import ReadBefore
from qcd.ingest.transaction import ingest
from qcd.lab import Lab
from qcd.readers import ReadError
from qcd.rules.settings.layers import Keys
from qcd.rules.timeline import Revision
from qcd.store import Transaction, file_versions, files, instruments, notices, replaying
from qcd.store.rows import FileRow

_AT_ONCE = 25


def grew_into(tx: Transaction, earlier: FileRow, later: FileRow) -> bool:
    """Whether a version is the earlier one with more written after it, or with nothing."""
    assert later.checksum
    return earlier.size <= later.size and (
        files.checksum(files.content(tx, later.checksum)[: earlier.size]) == earlier.checksum
    )


class Replay:
    """An empty record of one instrument, into which versions are taken in their order."""

    def __init__(self, lab: Lab, instrument: str, folder: Path) -> None:
        self.instrument = instrument
        self._keys = reading_keys.present(lab, instrument)
        self._now = lab.now()
        settings = lab.settings.model_copy(update={"database": f"sqlite:///{folder / 'replay.db'}"})
        self.lab = Lab(settings, lambda: self._now, upgrade=False)
        self.taken: list[FileRow] = []
        self.unreadable: dict[int, ReadError] = {}
        """By id, the versions that can no longer be read by any keys."""
        self.refused: dict[int, ReadError] = {}
        """By id, those that today's keys cannot read. They are read by their former keys."""
        self._earlier: dict[str, list[ReadBefore]] = defaultdict(list)
        replaying.create_tables(self.lab.database)
        with lab.database.read() as record, self.lab.database.write() as tx:
            instruments.add(tx, instrument, self._now)
            book = lab.timeline(record, instrument).books[-1].keys
            instruments.add_revision(tx, instrument, Revision(BEGINNING, "rulebook", book), self._now)

    def take(
        self, record: Transaction, stored: Sequence[FileRow], anew: frozenset[int] = frozenset()
    ) -> None:
        """Take versions of the `record`: those in `anew` by today's keys, the others by the keys that read them."""
        growing = file_versions.unfinished(record, self.instrument)
        by_path = sorted(stored, key=lambda version: (version.path, version.id))
        growing |= {a.id for a, b in pairwise(by_path) if a.path == b.path and grew_into(record, a, b)}
        group: dict[str, Arrival] = {}
        for version in stored:
            # Which version wins can depend on when one that is dated ahead was taken.
            dated_ahead = self._now != version.taken_at and any(
                file.modified > self._now for file in group.values()
            )
            if version.path in group or len(group) == _AT_ONCE or dated_ahead:
                ingest(self.lab, self.instrument, list(group.values()))
                group = {}
            arrival = reading_keys.stored_copy(record, version)
            arrival = replace(arrival, growing=version.id in growing, historic=True)
            if read := self._read(record, version, arrival, version.id in anew):
                group[version.path] = read
            self.taken.append(version)
            self._now = version.taken_at
        if group:
            ingest(self.lab, self.instrument, list(group.values()))

    def _read(self, record: Transaction, version: FileRow, arrival: Arrival, anew: bool) -> Arrival | None:
        earlier = self._earlier[version.path]
        choices: list[Keys] = [self._keys] if anew or not version.former_keys else []
        refusal = None
        for keys in [*choices, *filter(None, [version.former_keys])]:
            result = reading_keys.read_on(record, arrival, keys, earlier)
            if not isinstance(result, ReadError):
                earlier.append(ReadBefore(version, keys))
                if refusal:
                    self.refused[version.id] = refusal
                return replace(arrival, read_ahead=result)
            refusal = refusal or result
        assert refusal
        self.unreadable[version.id] = refusal
        return None

    def file_ids(self, tx: Transaction) -> dict[int, int]:
        """Return the record's ids of the versions, by those that they have here."""
        in_record: dict[tuple[object, ...], list[int]] = defaultdict(list)
        for version in self.taken:
            in_record[version.path, version.checksum, version.modified].append(version.id)
        ids = {}
        for version in file_versions.kept(tx, self.instrument):
            alike = in_record[version.path, version.checksum, version.modified]
            ids[version.id] = alike.pop(0) if alike[1:] else alike[0]
        return ids


@contextmanager
def replay(lab: Lab, instrument: str) -> Iterator[Replay]:
    """An empty replay. Its notices are not the record's, so they are kept out of the log."""
    thread = threading.get_ident()

    def of_another_thread(entry: logging.LogRecord) -> bool:
        return entry.thread != thread

    with tempfile.TemporaryDirectory(prefix="qcd-replay-") as folder:
        empty = Replay(lab, instrument, Path(folder))
        notices.log.addFilter(of_another_thread)
        try:
            yield empty
        finally:
            notices.log.removeFilter(of_another_thread)
            empty.lab.database.close()
