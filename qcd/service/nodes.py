"""Each node says that it is alive, and reports the others that no longer do."""

import time
from datetime import timedelta

from qcd.errors import UsageError
from qcd.lab import Lab
from qcd.store import audit, instruments, notices
from qcd.store.audit import Signature
from qcd.store.rows import NodeRow
from qcd.text import listing, when


def started(lab: Lab, stays: bool) -> None:
    """A node that runs once and ends is not missed afterwards."""
    with lab.database.write() as tx:
        node = next(row for row in instruments.all_nodes(tx) if row.name == lab.settings.node)
        first, seen = node.first_started_at or lab.now(), instruments.shared_time(tx) or lab.now()
        instruments.save_node(tx, node.name, first_started_at=first, running=stays or None, seen_at=seen)


def stopped(lab: Lab) -> None:
    with lab.database.write() as tx:
        instruments.save_node(
            tx, lab.settings.node, running=False, seen_at=instruments.shared_time(tx) or lab.now()
        )


def report_fault(
    lab: Lab, topic: str, fault: str | None, alert_after: timedelta | None = timedelta(0)
) -> None:
    """Raise, or with None clear, a notice about this node's own set-up."""
    node, now = lab.settings.node, lab.now()
    subject = notices.node_subject(topic, node)
    with lab.database.write() as tx:
        # Earlier versions named no node in the notice about reports.
        notices.clear_condition(tx, None, ["configuration"], topic, now)
        if fault:
            notices.raise_condition(
                tx, None, "configuration", subject, f"On {node}, {fault}", now, alert_after
            )
        else:
            notices.clear_condition(tx, None, ["configuration"], subject, now)


def show_alive(lab: Lab) -> None:
    with lab.database.write() as tx:
        instruments.save_node(tx, lab.settings.node, seen_at=instruments.shared_time(tx) or lab.now())


class Pulse:
    """The service's beats. While this node could not reach the database, perhaps no other could either."""

    def __init__(self, lab: Lab) -> None:
        self._lab = lab
        self._unbroken_since = self._last = float("-inf")

    def beat(self) -> None:
        """Look for silent nodes only once this one has been in touch for as long as they may be silent."""
        silent_after = self._lab.settings.monitoring.node_silent_after.total_seconds()
        last, self._last = self._last, float("-inf")
        show_alive(self._lab)
        now = time.monotonic()
        if now - last > max(silent_after / 2, 2.0):
            self._unbroken_since = now
        self._last = now
        beat(self._lab, in_touch=now - self._unbroken_since > silent_after)


def beat(lab: Lab, in_touch: bool = True) -> None:
    """Say that this node is alive, and clear the notices of those that are back. Raise some only if `in_touch`."""
    settings = lab.settings
    with lab.database.write() as tx:
        instruments.lock_configuration(tx)
        now = instruments.shared_time(tx) or lab.now()
        instruments.save_node(tx, settings.node, seen_at=now)
        nodes = instruments.all_nodes(tx)
        silent = [node for node in nodes if now - node.seen_at > settings.monitoring.node_silent_after]
        alive = [node for node in nodes if node.running and node not in silent]
        grace = min(timedelta(minutes=1), settings.monitoring.node_silent_after / 2)
        for node in nodes:
            unwatched = _instruments(node).difference(*map(_instruments, alive))
            if node in silent and (node.running or (node.running is False and unwatched)):
                lost = f" Nothing from {listing(sorted(unwatched))} is being judged." if unwatched else ""
                verb = "has been silent since" if node.running else "was stopped at"
                message = f"The node {node.name} {verb} {when(node.seen_at, settings.zone)}.{lost}"
                # An instrument's PC that is shut down each evening is listed, but not mailed.
                delay = grace if node.running else None
                if in_touch or not node.running:
                    notices.raise_condition(tx, None, "node", node.name, message, lab.now(), delay)
            else:
                notices.clear_condition(tx, None, ["node"], node.name, lab.now())


def _instruments(node: NodeRow) -> set[str]:
    return set(node.configuration.get("instruments", ()))


def forget(lab: Lab, name: str, signature: Signature) -> None:
    """A machine that is gone for good. Instruments that no other node names leave the overview."""
    with lab.database.write() as tx:
        instruments.lock_configuration(tx)
        if name not in [node.name for node in instruments.all_nodes(tx)] or name == lab.settings.node:
            raise UsageError(f"there is no other node {name!r}; `qcd nodes` lists them")
        instruments.save_node(tx, name, configuration={}, running=None)
        instruments.update_active(tx)
        notices.clear_condition(tx, None, ["node"], name, lab.now())
        audit.record(tx, signature, "forget node", name)
