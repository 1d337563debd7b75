"""Save a study against an instrument."""

from typing import Any

from qcd.actions.common import sign, take_instrument
from qcd.lab import Lab
from qcd.store import audit


def save(lab: Lab, instrument: str, study: dict[str, Any], *, who: str) -> str:
    signature = sign(lab, who, None, needs_reason=False)
    with lab.database.write() as tx:
        instrument = take_instrument(lab, tx, instrument)
        study_id = audit.add_study(tx, instrument, signature.time, signature.who, study)
        new = {"title": study["title"], "conclusion": study["conclusion"]}
        audit.record(tx, signature, "study", f"study {study_id}", instrument=instrument, new=new)
    return f"Saved as study {study_id} of {instrument}. It will be in today's report."
