"""What to do about an incident, in the same words wherever it is shown."""

from datetime import tzinfo

from qcd.clock import moment
from qcd.rules.checks import check_named
from qcd.store.rows import IncidentRow
from qcd.text import when


def what_to_do(incident: IncidentRow) -> str:
    """`incident` is a row of `store.incidents.named`."""
    if incident.withdrawn_at:
        return "Nothing to do: the alert no longer applies."
    if incident.resolved:
        return "Rerun the suspect samples." if incident.suspects else "Nothing to do: no sample is affected."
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
        f"The control solution itself may be at fault: if its repeat passes by {when(moment(deadline), zone)}, "
        "with no sample measured in between, this alert is withdrawn and nothing needs a rerun."
    )
