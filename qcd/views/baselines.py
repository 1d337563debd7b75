"""A control's learned baseline, to show beside its certified value."""

import json
from dataclasses import dataclass
from datetime import datetime

from qcd.clock import ticks
from qcd.lab import Lab
from qcd.rules.timeline import Timeline
from qcd.store import Transaction, control_results


@dataclass(frozen=True, slots=True)
class Learned:
    control: str
    certified: float | None
    mean: float | None
    """None while it is learning, as are `sd` and `frozen`."""
    sd: float | None
    n: int
    frozen: datetime | None
    message: str
    """All of this in a sentence."""
    sd_between: float | None = None


def learned(
    lab: Lab, tx: Transaction, instrument: str, analyte: str, analyte_id: int, time: datetime
) -> dict[str, Learned]:
    """By control, as things stood at `time`. Controls that learn no baseline are left out."""
    return learned_under(lab.timeline(tx, instrument), tx, analyte, analyte_id, time)


def learned_under(
    timeline: Timeline, tx: Transaction, analyte: str, analyte_id: int, time: datetime
) -> dict[str, Learned]:
    """`learned`, for a caller that asks about many analytes of one instrument."""
    result = {}
    for key, learner in timeline.plan(analyte, ticks(time)).learners.items():
        row = control_results.last_baseline(tx, analyte_id, key, time)
        then = timeline.plan(analyte, ticks(row.time)).learners.get(key) if row else None
        if row is None or then is None or then.rests_on != learner.rests_on:
            name = timeline.name_of(key)
            message = f"The control {name} is learning its baseline, and has had no result since that began."
            result[key] = Learned(key, learner.certified, None, None, 0, None, message)
        elif row.status == "pass":
            between = json.loads(row.detail or "{}").get("sd_between")
            result[key] = Learned(
                key, learner.certified, row.value, row.sd, row.n or 0, row.time, row.message or "", between
            )
        else:
            result[key] = Learned(key, learner.certified, None, None, row.n or 0, None, row.message or "")
    return result
