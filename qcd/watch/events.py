"""File system events. They only wake the watcher: shares send none and queues overflow, so the scan is the truth."""

import logging
import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from watchdog import events
from watchdog.observers import Observer
from watchdog.observers.api import BaseObserver

log = logging.getLogger(__name__)

_RETRY = 3600.0

# Opening and reading are left out, or qcd's own reads would wake it.
_WANTED: list[type[events.FileSystemEvent]] = [
    events.FileCreatedEvent,
    events.FileModifiedEvent,
    events.FileMovedEvent,
    events.DirCreatedEvent,
    events.DirMovedEvent,
    events.DirDeletedEvent,
]


class Events(events.FileSystemEventHandler):
    def __init__(self, wake: Callable[[str | None], None]) -> None:
        """`wake` gets a file's path, or None when a folder changed. It must not raise."""
        self._wake = wake
        self._observer: BaseObserver | None = None
        self._watched: object = None
        self._next_try = 0.0

    def on_any_event(self, event: events.FileSystemEvent) -> None:
        if isinstance(event, events.DirDeletedEvent):
            # A folder made anew can get the old one's inode, and the watch is dead all the same.
            self._watched = None
        self._wake(None if event.is_directory else os.fsdecode(event.dest_path or event.src_path))

    def follow(self, root: Path, identity: object) -> None:
        """Watch the folder that is there now."""
        key = root, identity
        if time.monotonic() < self._next_try or (key == self._watched and self._alive()):
            return
        self.close()
        observer = Observer()
        try:
            observer.schedule(self, str(root), recursive=True, event_filter=_WANTED)
            observer.start()
        except (OSError, RecursionError) as error:
            self._next_try = time.monotonic() + (0 if isinstance(error, FileNotFoundError) else _RETRY)
            log.warning("No change events for %s (%s); it is scanned instead", root, error)
            return
        self._observer, self._watched = observer, key

    def _alive(self) -> bool:
        observer = self._observer
        return observer is not None and all(thread.is_alive() for thread in (observer, *observer.emitters))

    def close(self) -> None:
        if self._observer:
            with suppress(OSError):
                self._observer.stop()
        self._observer = self._watched = None
