"""What to do about an incident, in the same words wherever it is shown."""

from datetime import tzinfo

from qcd.rules.checks import check_named
from qcd.store.rows import IncidentRow
from qcd.text import when_of


def is_of_a_batch(incident: IncidentRow) -> bool:
    """Whether a preparation batch is at fault, and not the instrument: now, or once it is over, all along."""
    if incident.resolved and not all(fault.of_batch for fault in incident.faults):
        return False
    stands = any(fault.of_batch and fault.advice == incident.advice for fault in incident.faults)
    return stands and (bool(incident.resolved) or incident.state == "check")


def about_suspects(incident: IncidentRow) -> str:
    """What is left to do with an incident's suspect results."""
    if not incident.suspects:
        return "Nothing to do: no sample is affected."
    if not incident.leaves_reruns:
        return "Nothing is left to rerun: every suspect result is replaced. Report the later results."
    if any(fault.of_batch for fault in incident.faults):
        which = "" if is_of_a_batch(incident) else "Rerun the suspect samples. "
        return f"{which}Do not release the failed preparation batch: prepare its samples again."
    return "Rerun the suspect samples."


def what_to_do(incident: IncidentRow) -> str:
    """`incident` is a row of `store.incidents.named`."""
    if incident.withdrawn_at:
        return "Nothing to do: the alert no longer applies."
    if incident.resolved:
        return about_suspects(incident)
    if incident.state == "unverified":
        return "Measure a control: none has passed since the recalibration."
    if incident.advice:
        return incident.advice
    if incident.state == "recalibrate":
        return "Stop measuring samples. Recalibrate or readjust the instrument, then measure a control."
    return check_named(incident.rule).advice


def repeat_hint(incident: IncidentRow, zone: tzinfo) -> str | None:
    """Set while a passing repeat would withdraw the whole incident (ISO 8466-1, 7.2)."""
    deadline = incident.summary.repeat_by
    if incident.firm or incident.resolved or incident.withdrawn_at or not deadline:
        return None
    return (
        f"The control solution itself may be at fault: if its repeat passes by {when_of(deadline, zone)}, "
        "with no sample measured in between, this alert is withdrawn and nothing needs a rerun."
    )
