"""Every instrument at a glance, worst first."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from qcd.lab import Lab
from qcd.model import STATES, State
from qcd.standing import Aside, by_instrument
from qcd.store import Transaction, browsing, incidents, instruments, notices, pauses
from qcd.store.pauses import Pause
from qcd.store.rows import InstrumentRow, NoticeRow, TitledAnalyte
from qcd.views.grouping import Fault, group_incidents

LATELY = timedelta(hours=24)


@dataclass(slots=True)
class Card:
    name: str
    title: str
    active: bool
    analytes: list[TitledAnalyte] = field(default_factory=list)
    """Worst first, and last those that have no say in its state."""
    state: State = "unverified"
    aside: dict[int, Aside] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    standing: list[NoticeRow] = field(default_factory=list)
    lately: list[str] = field(default_factory=list)
    unwatched: bool = False
    """New results would not be judged, so its state may be out of date."""
    pause: Pause | None = None
    """Set while it is out of service."""

    @property
    def counted(self) -> list[TitledAnalyte]:
        return [analyte for analyte in self.analytes if analyte.id not in self.aside]

    @property
    def tone(self) -> State:
        """Never green while a notice stands."""
        return "warning" if self.state == "ok" and (self.standing or self.unwatched) else self.state

    @property
    def counts(self) -> Counter[State]:
        return Counter(analyte.state for analyte in self.counted)

    @property
    def last_control(self) -> datetime | None:
        return max((analyte.last_control for analyte in self.analytes if analyte.last_control), default=None)

    @property
    def last_reading(self) -> datetime | None:
        return max((analyte.last_reading for analyte in self.analytes if analyte.last_reading), default=None)


@dataclass(frozen=True, slots=True)
class Overview:
    cards: list[Card]
    standing: list[NoticeRow]
    """The laboratory's own notices."""
    retired: list[InstrumentRow]
    paused: list[Card]
    """Those out of service, which are not among `cards`."""

    @property
    def failing(self) -> list[Card]:
        return [card for card in self.cards if card.faults]


def _natural(title: str) -> str:
    """ICP 2 comes before ICP 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), title.casefold())


def _unwatched(lab: Lab, tx: Transaction) -> set[str]:
    """The instruments that only stopped or silent nodes know."""
    now, silent_after = instruments.shared_time(tx) or lab.now(), lab.settings.monitoring.node_silent_after
    known, watched = set(), set(lab.settings.instruments)
    for node in instruments.all_nodes(tx):
        configured = node.configuration.get("instruments", ())
        known.update(configured)
        if node.running and now - node.seen_at <= silent_after:
            watched.update(configured)
    return known - watched


def _cards(lab: Lab, tx: Transaction, rows: Sequence[InstrumentRow], only: str | None = None) -> list[Card]:
    cards = {row.name: Card(row.name, row.title or row.name, row.active) for row in rows}
    analytes, open_now = instruments.states(tx, only), incidents.open_now(tx, only)
    for name, its in by_instrument(analytes, {incident.analyte_id for incident in open_now}).items():
        cards[name].state, cards[name].aside, cards[name].remarks = its
    for analyte in sorted(
        analytes, key=lambda row: (row.id in cards[row.instrument].aside, STATES.index(row.state))
    ):
        cards[analyte.instrument].analytes.append(analyte)
    for fault in group_incidents(open_now):
        if card := cards.get(fault.lead.instrument):
            card.faults.append(fault)
    for notice in notices.standing(tx, only):
        if notice.instrument and (card := cards.get(notice.instrument)):
            card.standing.append(notice)
    for name in _unwatched(lab, tx) & cards.keys():
        cards[name].unwatched = True
    for name, pause in pauses.lasting(tx, only).items():
        if card := cards.get(name):
            card.pause = pause
    return list(cards.values())


def card_of(lab: Lab, tx: Transaction, name: str) -> Card | None:
    rows = [row for row in instruments.listed(tx, retired=True) if row.name == name]
    return _cards(lab, tx, rows, name)[0] if rows else None


def overview(lab: Lab, tx: Transaction) -> Overview:
    rows = instruments.listed(tx, retired=True)
    cards = _cards(lab, tx, [row for row in rows if row.active])
    lately = defaultdict(list)
    for instrument, message in browsing.notice_digest(tx, lab.now() - LATELY):
        lately[instrument].append(message)
    for card in cards:
        card.lately = lately[card.name]
    cards.sort(key=lambda card: (STATES.index(card.tone), not card.faults, _natural(card.title)))
    lab_notices = [notice for notice in notices.standing(tx) if notice.instrument is None]
    in_service, paused = [card for card in cards if not card.pause], [card for card in cards if card.pause]
    return Overview(in_service, lab_notices, [row for row in rows if not row.active], paused)
