"""With no mail server, mails are written as .eml files, which any mail program opens."""

import os
from pathlib import Path

from qcd.alerts.channels.base import Letter, Refusals, Unreachable


def path_of(folder: Path, letter: Letter) -> Path:
    """The same on every attempt, and in order of writing."""
    return folder / f"{letter.created_at:%Y%m%dT%H%M%S.%fZ}-{letter.kind}-{letter.uid[:8]}.eml"


def send(folder: Path, letter: Letter) -> Refusals:
    path = path_of(folder, letter)
    unfinished = path.with_name(f".{path.stem}.tmp")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with unfinished.open("wb") as file:
            file.write(letter.payload)
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(path)
    except OSError as error:
        raise Unreachable(f"the folder {folder} cannot be written to ({error.strerror})") from None
    return {}
