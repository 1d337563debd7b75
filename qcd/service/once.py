"""`qcd run --once`: take what is in the folders now, send what is due, and end."""

import logging
from contextlib import closing

from qcd.alerts import composing, delivery
from qcd.intake import configuration, housekeeping
from qcd.intake.watcher import Progress, Watcher
from qcd.lab import Lab
from qcd.service import nodes, reporting
from qcd.store import locks

log = logging.getLogger(__name__)


def send_all(lab: Lab) -> None:
    for channel in delivery.due(lab, waiting_too=True):
        delivery.deliver(lab, channel)


def run(lab: Lab, progress: Progress | None = None) -> None:
    with closing(locks.take(lab.database, lab.settings.node)) as held:
        configuration.adopt(lab)
        nodes.started(lab, stays=False)
        own = held.hold(lab.settings.instruments)
        for name in lab.settings.instruments:
            if name not in own:
                log.info("%s is being judged by another node", name)
                continue
            Watcher(lab, name, lambda *_: None, progress).once()
            housekeeping.run(lab, name)
            composing.tell(lab, name, patient=False)
        reporting.write_due(lab)
        nodes.beat(lab)
        send_all(lab)
        if composing.tell(lab, None):
            send_all(lab)
