"""One instrument, and one of its analytes."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

from qcd.clock import ticks
from qcd.lab import Lab
from qcd.plots import Plot
from qcd.rules.spec import Spec
from qcd.store import Transaction, browsing
from qcd.store.browsing import Page
from qcd.store.rows import AnalyteRow, CalibrationRow, FindingWithSample, IncidentRow, NoteRow, TitledAnalyte
from qcd.views import baselines, charts, diagnosis
from qcd.views.grouping import NoticeGroup, group_notices
from qcd.views.history import Link
from qcd.web.overview.view import Card
from qcd.web.period import Period

_LONG = timedelta(days=100)
_NOTICES_OF = timedelta(days=7)


@dataclass(frozen=True, slots=True)
class InstrumentPage:
    charts: list[tuple[TitledAnalyte, list[Plot]]]
    skipped: int
    at_a_time: int
    """Analytes whose charts one page draws."""
    notices: list[NoticeGroup]
    notes: Sequence[NoteRow]


def instrument_page(
    lab: Lab, tx: Transaction, card: Card, period: Period, skip: int, link: Link
) -> InstrumentPage:
    skip = skip if skip < len(card.analytes) else 0
    at_a_time = 1 if period.end - period.start > _LONG else 4
    drawn = [
        (
            analyte,
            charts.plots(lab, tx, analyte.id, period.start, period.end, link, most=60, signalling_only=True),
        )
        for analyte in card.analytes[skip : skip + at_a_time]
    ]
    lately = browsing.passing_notices(tx, card.name, lab.now() - _NOTICES_OF, 600).rows
    groups = sorted(group_notices(lately), key=lambda group: group.notices[-1].time, reverse=True)
    return InstrumentPage(drawn, skip, at_a_time, groups, browsing.latest_notes(tx, card.name, None, 10).rows)


@dataclass(frozen=True, slots=True)
class AnalytePage:
    plots: list[Plot]
    diagnosis: list[str]
    controls: list[tuple[str, Spec]]
    """Each with its name."""
    baselines: list[str]
    calibrations: Page[CalibrationRow]
    findings: Page[FindingWithSample]
    incidents: Page[IncidentRow]
    notes: Sequence[NoteRow]


def analyte_page(lab: Lab, tx: Transaction, analyte: AnalyteRow, period: Period, link: Link) -> AnalytePage:
    now, needs_attention = lab.now(), analyte.state in ("recalibrate", "check", "warning")
    learned = baselines.learned(lab, tx, analyte.instrument, analyte.name, analyte.id, now)
    plan = lab.timeline(tx, analyte.instrument).plan(analyte.name, ticks(now))
    return AnalytePage(
        plots=charts.plots(lab, tx, analyte.id, period.start, period.end, link, most=160),
        diagnosis=diagnosis.explain(lab, tx, analyte.id, analyte.last_reading or now)
        if needs_attention
        else [],
        controls=[(plan.name_of(key), spec) for key, spec in plan.specs.items()],
        baselines=[baseline.message for baseline in learned.values()],
        calibrations=browsing.calibrations_of(tx, analyte.id, None, 3),
        findings=browsing.latest_findings(tx, analyte.id, period.start, period.end, 15),
        incidents=browsing.incidents_of(tx, analyte.id, 5),
        notes=browsing.latest_notes(tx, analyte.instrument, analyte.id, 10).rows,
    )
