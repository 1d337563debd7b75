"""Let other systems see that qcd works: health, Prometheus metrics and a heartbeat."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from datetime import timedelta
from http.client import HTTPException
from typing import Any
from urllib.parse import urlsplit

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from qcd.alerts.channels import network
from qcd.lab import Lab
from qcd.model import STATES
from qcd.service.workers import Workers
from qcd.standing import by_instrument
from qcd.store import StoreError, incidents, instruments, notices, outbox, pauses

log = logging.getLogger(__name__)

_STUCK = timedelta(minutes=15)


def ping(url: str) -> None:
    try:
        network.request(url, timeout=10)
    except (OSError, HTTPException, ValueError) as error:
        log.warning("The heartbeat to %s failed: %s", urlsplit(url).hostname, network.failure(url, error))


def store_problems(lab: Lab) -> list[str]:
    """A service that cannot get its mail out is of no use, and only the heartbeat can say so."""
    try:
        with lab.database.read() as tx:
            oldest = outbox.stuck_since(tx, "mail") or outbox.stuck_since(tx, "folder")
    except StoreError as error:
        return [str(error)]
    return ["mail has not been getting out for 15 minutes"] if oldest and lab.now() - oldest > _STUCK else []


class _Lab(Collector):
    def __init__(self, lab: Lab, workers: Workers, healthy: Callable[[], bool]) -> None:
        self._lab, self._workers, self._healthy = lab, workers, healthy

    def collect(self) -> Iterator[Metric]:
        yield GaugeMetricFamily("qcd_healthy", "1 while /healthz answers 200.", float(self._healthy()))
        yield CounterMetricFamily(
            "qcd_watcher_restarts", "Watcher threads started again.", self._workers.restarts
        )
        watchers = {name: worker.watcher for name, worker in self._workers.running.items()}
        backlog = {(name,): len(watcher.backlog) for name, watcher in watchers.items() if watcher}
        yield _gauge("qcd_backlog_files", "Files waiting on this node.", ["instrument"], backlog)
        try:
            yield from self._record()
        except StoreError:
            return

    def _record(self) -> Iterator[Metric]:
        with self._lab.database.read() as tx:
            analytes, standing = instruments.states(tx), notices.standing(tx)
            open_now, unsent = incidents.open_now(tx), outbox.unsent_counts(tx)
            paused = pauses.lasting(tx)
        standings = by_instrument(analytes, {incident.analyte_id for incident in open_now})
        whose = ["instrument", "analyte"]
        states = {
            (analyte.instrument, analyte.name, state): analyte.state == state
            for analyte in analytes
            if standings[analyte.instrument].aside.get(analyte.id) != "dormant"
            for state in STATES
        }
        overall = {(name, state): its.state == state for name, its in standings.items() for state in STATES}
        yield _gauge("qcd_instrument_state", "1 for an instrument's state.", ["instrument", "state"], overall)
        yield _gauge("qcd_state", "1 for the state that an analyte is in.", [*whose, "state"], states)
        for column in ("last_reading", "last_control"):
            times = {
                (analyte.instrument, analyte.name): time.timestamp()
                for analyte in analytes
                if (time := getattr(analyte, column))
            }
            yield _gauge(f"qcd_{column}_timestamp_seconds", "When it was measured.", whose, times)
        counts = Counter({(analyte.instrument,): 0 for analyte in analytes})
        counts.update((incident.instrument,) for incident in open_now)
        yield _gauge("qcd_open_incidents", "Open incidents.", ["instrument"], counts)
        out_of_service = {(name,): name in paused for (name,) in counts} | {(name,): True for name in paused}
        yield _gauge("qcd_out_of_service", "1 while it is out of service.", ["instrument"], out_of_service)
        kinds = Counter((notice.instrument or "", notice.kind) for notice in standing)
        yield _gauge("qcd_standing_notices", "Notices that have not cleared.", ["instrument", "kind"], kinds)
        waiting = {(channel,): n for channel, n in ({"mail": 0} | unsent).items()}
        yield _gauge("qcd_unsent_messages", "Messages in the outbox.", ["channel"], waiting)


def _gauge(name: str, meaning: str, labels: list[str], values: Mapping[Any, float]) -> Metric:
    family = GaugeMetricFamily(name, meaning, labels=labels)
    for key, value in values.items():
        family.add_metric(key, float(value))
    return family


def metrics(lab: Lab, workers: Workers, healthy: Callable[[], bool]) -> bytes:
    registry = CollectorRegistry()
    registry.register(_Lab(lab, workers, healthy))
    ProcessCollector(registry=registry)
    return generate_latest(registry)
