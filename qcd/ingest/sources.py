"""Where each instrument's files come from and how they are read: on record, and in a configuration."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from qcd.clock import local_zone_name
from qcd.config import Settings
from qcd.ingest import reading_keys
from qcd.rules.settings.layers import Keys
from qcd.store import Database, Transaction, file_versions, instruments, schema
from qcd.store.rows import NodeRow
from qcd.text import listing


@dataclass(frozen=True)
class InstrumentSource:
    node: str
    folder: str
    """As written."""
    include: object
    keys: Keys
    """The reading keys."""


def of_configuration(node: str, written: Keys) -> dict[str, InstrumentSource]:
    zone = written.get("timezone") or local_zone_name()
    return {
        name: InstrumentSource(
            node, section["folder"], section.get("include"), reading_keys.of_section(section, zone)
        )
        for name, section in written.get("instruments", {}).items()
    }


class Comparison:
    """A configuration beside the record, before it is adopted."""

    def __init__(self, tx: Transaction, settings: Settings) -> None:
        self._settings = settings
        self._shared = not settings.database.startswith("sqlite")
        nodes = instruments.all_nodes(tx)
        stored = instruments.sources(tx)
        self.configured = of_configuration(settings.node, settings.written)
        self.recorded = _of_nodes(sorted(nodes, key=lambda node: self._is_here(node.name)))
        self.recorded |= {name: InstrumentSource(**source) for name, source in stored.items() if source}
        in_use = {*self.configured, *_of_nodes([node for node in nodes if not self._is_here(node.name)])}
        self.new = [name for name in self.configured if name not in stored]
        self.gone = [
            name
            for name, source in self.recorded.items()
            if name in stored and name not in in_use and self._is_here(source.node)
        ]
        was_here = _of_nodes([node for node in nodes if self._is_here(node.name)])
        self.just_gone = [name for name in was_here if name not in self.configured]
        """Gone from this configuration with this change, even if another node still has them."""
        self.renamed = self._renamed()
        """The old names, by the new ones."""

    def _is_here(self, node: str) -> bool:
        return not self._shared or node == self._settings.node

    def _folder(self, source: InstrumentSource) -> Path:
        """Not resolved, since a share that hangs must not hold up the others."""
        return Path(
            os.path.normpath(self._settings.path.parent.absolute() / Path(source.folder).expanduser())
        )

    def _same_folder(self, old: str, new: str) -> bool:
        return self._folder(self.recorded[old]) == self._folder(self.configured[new])

    def _same_rows(self, old: str, new: str) -> bool:
        before, after = self.recorded[old], self.configured[new]
        return (before.include, before.keys.get("select")) == (after.include, after.keys.get("select"))

    def _renamed(self) -> dict[str, str]:
        """A section is renamed if it alone takes over the folder of one that is gone, or its part of the folder."""
        pairs = [(old, new) for old in self.gone for new in self.new if self._same_folder(old, new)]
        renamed = {}
        for candidates in (pairs, [pair for pair in pairs if self._same_rows(*pair)]):
            for old, new in candidates:
                if sum(old == other_old or new == other_new for other_old, other_new in candidates) == 1:
                    renamed[new] = old
        return renamed

    def second_records(self) -> dict[str, str]:
        """Return by instrument what to say if it starts a record where it may be meant to carry one on."""
        messages = {}
        for new in (name for name in self.new if name not in self.renamed):
            alike = [old for old in self.gone if self._same_folder(old, new)]
            left = [old for old in dict.fromkeys(self.just_gone + alike) if old not in self.renamed.values()]
            if left:
                messages[new] = (
                    f"{new} starts a new record, and that of {listing(left)} stays under its name, with its "
                    "incidents, readjustments and exclusions. To keep a record under a new name, change "
                    "nothing but the section's name at first."
                )
        return messages

    def changed_keys(self) -> Iterator[tuple[str, Keys, Keys]]:
        """Each instrument whose reading keys change, with the old and the new ones."""
        for name, source in self.configured.items():
            before = self.recorded.get(self.renamed.get(name, name))
            if before and before.keys != source.keys:
                yield name, before.keys, source.keys


def _of_nodes(nodes: list[NodeRow]) -> dict[str, InstrumentSource]:
    return {
        name: source
        for node in nodes
        for name, source in of_configuration(node.name, node.configuration).items()
    }


def doubts(settings: Settings) -> list[str]:
    """Say what adopting a configuration would do to the record, without changing or upgrading it."""
    if (
        settings.database.startswith("sqlite")
        and not Path(settings.database.removeprefix("sqlite:///")).exists()
    ):
        return []
    database = Database(settings.database)
    try:
        with database.read() as tx:
            revision = schema.checked_revision(tx, database.name)
            return list(_doubts(tx, settings, revision == schema.known_revisions()[-1])) if revision else []
    finally:
        database.close()


def _doubts(tx: Transaction, settings: Settings, upgraded: bool) -> Iterator[str]:
    comparison = Comparison(tx, settings)
    for new, old in comparison.renamed.items():
        yield (
            f"the record of the folder {settings.instruments[new].folder} stands under the name {old}. It will "
            f"be kept and renamed to {new}, also in exports and the API. If {new} is another instrument, give "
            "it another folder."
        )
    yield from comparison.second_records().values()
    changed = {name: (old, new) for name, old, new in comparison.changed_keys()}
    for name in settings.instruments:
        stored = comparison.renamed.get(name, name)
        if name in changed:
            old_keys, new_keys = changed[name]
            if (
                reading_keys.calls_for_reread(tx, stored, old_keys, new_keys)
                if upgraded
                else file_versions.count_kept(tx, stored)
            ):
                yield f"{name}: {reading_keys.call_for_reread(name, reading_keys.differing(old_keys, new_keys))}"
        elif upgraded and (message := reading_keys.standing_notice(tx, stored)):
            yield f"{name}: {message}"
