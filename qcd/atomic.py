"""Write a file so that a reader, or a power cut, finds the old one or the new, never a part."""

import os
import uuid
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

_WRITERS = 4
_MOST_WAITING = 16
"""Files made and not yet on the disk. It bounds the memory, and the work that an error wastes."""


@contextmanager
def draft_of(path: Path) -> Iterator[Path]:
    """Give an unused, hidden name beside `path` to write to. A draft that is not published is removed."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name[:40]}.{uuid.uuid4().hex[:12]}.tmp")
    try:
        yield draft
    finally:
        draft.unlink(missing_ok=True)


def flush(draft: Path) -> None:
    """Wait until the draft is on the disk."""
    with draft.open("r+b") as file:
        os.fsync(file.fileno())


def publish(draft: Path, path: Path) -> None:
    """Put a finished draft in the place of `path`, once it is on the disk."""
    flush(draft)
    draft.replace(path)


def write_file(path: Path, data: bytes) -> None:
    """Write a whole file, and make its folder if need be. An OSError names `path`, not the draft."""
    try:
        with draft_of(path) as draft:
            draft.write_bytes(data)
            publish(draft, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error


def write_files(files: Iterable[tuple[Path, bytes]]) -> None:
    """Write each as `write_file` does, and wait for the disk while `files` makes the next ones."""
    waiting: deque[Future[None]] = deque()
    with ThreadPoolExecutor(_WRITERS) as writers:
        for path, data in files:
            waiting.append(writers.submit(write_file, path, data))
            if len(waiting) > _MOST_WAITING:
                waiting.popleft().result()
        for write in waiting:
            write.result()
