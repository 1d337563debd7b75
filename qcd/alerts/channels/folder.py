"""With no mail server, mails are written as .eml files, which any mail program opens."""

from pathlib import Path

from qcd.alerts.channels.base import Letter, Refusals, Unreachable
from qcd.atomic import write_file


def path_of(folder: Path, letter: Letter) -> Path:
    """The same on every attempt, and in order of writing."""
    return folder / f"{letter.created_at:%Y%m%dT%H%M%S.%fZ}-{letter.kind}-{letter.uid[:8]}.eml"


def send(folder: Path, letter: Letter) -> Refusals:
    try:
        write_file(path_of(folder, letter), letter.payload)
    except OSError as error:
        raise Unreachable(f"the folder {folder} cannot be written to ({error.strerror})") from None
    return {}
