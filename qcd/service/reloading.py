"""Notice that the configuration file has changed."""

from pathlib import Path

from qcd.config import Settings, load
from qcd.errors import ConfigError


def _bytes(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except OSError:
        return None


class Reloader:
    def __init__(self, settings: Settings) -> None:
        self._first = settings
        self._seen: object = object()
        self._handled: object = object()

    def changed(self) -> bool:
        """Only once the file has stayed the same between two looks: editors save in steps."""
        before, self._seen = self._seen, _bytes(self._first.path)
        return self._seen == before != self._handled

    def load(self) -> Settings:
        settings = load(self._first.path)
        for key in ("database", "node"):
            if getattr(settings, key) != getattr(self._first, key):
                raise ConfigError(f"{settings.path}: {key} cannot change while qcd runs; restart it")
        return settings

    def handled(self) -> None:
        self._handled = self._seen
