"""Put a configuration in force, on the record."""

import hashlib
import json
import logging
import re
from collections.abc import Iterator
from dataclasses import asdict
from datetime import datetime
from typing import Any
from urllib.parse import urlsplit

from qcd import __version__
from qcd.clock import file_time_ns, moment, ticks
from qcd.config import Settings
from qcd.config.mistakes import Place, dotted
from qcd.config.rulebook import rulebook
from qcd.ingest import judging, origins, reading_keys, sources, upgrading
from qcd.lab import Lab
from qcd.rules.records import Notice
from qcd.rules.settings.layers import Keys
from qcd.rules.timeline import Revision
from qcd.store import Transaction, audit, instruments, notices
from qcd.store.audit import Signature
from qcd.text import when

log = logging.getLogger(__name__)


def _plain(value: object) -> Any:
    """TOML's dates and times become text."""
    return json.loads(json.dumps(value, default=str))


def fingerprint(settings: Settings) -> str:
    """Changes with the configuration and with qcd itself: either may make a file readable."""
    return hashlib.sha256(json.dumps([__version__, settings.written], default=str).encode()).hexdigest()[:16]


def _host_only(url: str) -> str:
    """Such addresses often hold a token. The hash still shows that one was changed."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.hostname}/… ({hashlib.sha256(url.encode()).hexdigest()[:6]})"


def _without_secrets(settings: Settings) -> Keys:
    keys: Keys = _plain(settings.written)
    if keys.get("database", "").startswith("postgres"):
        keys["database"] = re.sub(r"(//[^:/@]*:).*@", r"\1…@", keys["database"]).partition("?")[0]
    for webhook in keys.get("webhooks", {}).values():
        webhook["url"] = _host_only(webhook["url"])
    if url := keys.get("monitoring", {}).get("heartbeat_url"):
        keys["monitoring"]["heartbeat_url"] = _host_only(url)
    return keys


def _differences(old: object, new: object, place: Place = ()) -> Iterator[tuple[Place, object, object]]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in {**old, **new}:
            yield from _differences(old.get(key), new.get(key), (*place, key))
    elif old != new:
        yield place, old, new


def current_rulebook(settings: Settings, instrument: str) -> Keys:
    book: Keys = _plain(rulebook(settings, instrument))
    return book


def revise(lab: Lab, tx: Transaction, instrument: str, revision: Revision) -> bool:
    """Record a revision and judge again what it changes. Returns whether it changes anything."""
    before = lab.timeline(tx, instrument)
    instruments.add_revision(tx, instrument, revision, lab.now())
    since = before.first_difference(lab.timeline(tx, instrument))
    if since is not None:
        judging.rejudge(lab, tx, instrument, since)
    return since is not None


def _saved_at(settings: Settings, last_seen: datetime, now: datetime) -> datetime:
    """A change holds from when the file was saved, but never from before qcd last worked by the old one."""
    try:
        saved = moment(file_time_ns(settings.path.stat()) // 1000)
    except OSError:
        return now
    return min(now, max(saved, last_seen))


def adopt(lab: Lab, settings: Settings | None = None) -> None:
    """Adopt `settings`, or the lab's own. Adopting the same again changes nothing."""
    settings = settings or lab.settings
    now, keys = lab.now(), _without_secrets(settings)
    signature = Signature(f"configuration file on {settings.node}", None, now)
    with lab.database.write() as tx:
        instruments.lock_configuration(tx)
        nodes = {row.name: row for row in instruments.all_nodes(tx)}
        # An SQLite file has one node, whatever the machine is called today.
        node = nodes.get(settings.node) or (next(iter(nodes.values()), None) if lab.database.path else None)
        changed = node is None or node.configuration != keys
        comparison = sources.Comparison(tx, settings) if changed else None
        if node and node.name != settings.node:
            instruments.rename_node(tx, node.name, settings.node)
        instruments.save_node(tx, settings.node, configuration=keys, seen_at=now)
        if node is None:
            audit.record(tx, signature, "configuration", "first configuration", new=keys)
        elif node.configuration != keys:
            for place, old, new in _differences(node.configuration, keys):
                instrument = str(place[1]) if place[0] == "instruments" and len(place) > 1 else None
                audit.record(
                    tx, signature, "configuration", dotted(place), instrument=instrument, old=old, new=new
                )
        if comparison:
            _rename_instruments(tx, comparison, signature)
            _adopt_instruments(lab, tx, settings, _saved_at(settings, node.seen_at, now) if node else now)
            _adopt_sources(tx, settings, comparison, now)
    lab.settings = settings
    upgrading.assess_results(lab)


def _rename_instruments(tx: Transaction, comparison: sources.Comparison, signature: Signature) -> None:
    for new, old in comparison.renamed.items():
        instruments.rename(tx, old, new)
        audit.record(tx, signature, "rename", f"{old} to {new}", instrument=new, old=old, new=new)
        log.warning("%s is now called %s, and keeps its record.", old, new)


def _adopt_sources(
    tx: Transaction, settings: Settings, comparison: sources.Comparison, now: datetime
) -> None:
    for name, message in comparison.second_records().items():
        notices.add(tx, name, None, Notice(ticks(now), ticks(now), "configuration", None, message), now)
        log.warning("%s", message)
    for name, old_keys, new_keys in comparison.changed_keys():
        reading_keys.change(tx, name, old_keys, new_keys, now)
        origins.review(tx, name, settings.instruments[name].select, now)
    for name, source in comparison.configured.items():
        instruments.change(tx, name, source=asdict(source))


def _adopt_instruments(lab: Lab, tx: Transaction, settings: Settings, since: datetime) -> None:
    known = {row.name for row in instruments.listed(tx, retired=True)}
    for name, instrument in sorted(settings.instruments.items()):
        revision = Revision(ticks(since), "rulebook", current_rulebook(settings, name))
        if name not in known:
            instruments.add(tx, name, lab.now())
            instruments.add_revision(tx, name, revision, lab.now())
        else:
            instruments.lock(tx, name)
            books = [
                stored.data for stored in instruments.revisions_of(tx, name) if stored.kind == "rulebook"
            ]
            if books[-1] != revision.data and revise(lab, tx, name, revision):
                log.warning(
                    "%s: the changed limits hold for results measured from %s on. `qcd rejudge` applies them to the past.",
                    name,
                    when(since, settings.zone),
                )
        instruments.change(tx, name, title=instrument.title)
    instruments.update_active(tx)
