"""What to do about an incident, in the same words wherever it is shown."""

from datetime import tzinfo

from qcd.clock import moment
from qcd.store.rows import IncidentRow
from qcd.text import when

_CHECKS = {
    "control": "Stop releasing results and measure a fresh control before any more samples.",
    "blank": "Stop releasing results. Look for contamination or carry-over, then measure a fresh blank.",
    "internal_standard": "Check the internal standard's dosing and the sample's matrix, then measure it again.",
    "spike": "Spike the sample again. If it fails again, its matrix interferes.",
    "duplicate": "Check the sample's mixing and the injection, then measure the pair again.",
    "certified_value": "Stop releasing results, and check the standards against a fresh reference material.",
}
_SCATTER = (
    "Stop releasing results. Check the instrument and the control material, then measure a fresh control."
)


def what_to_do(incident: IncidentRow) -> str:
    """`incident` is a row of `store.incidents.named`."""
    if incident.withdrawn_at:
        return "Nothing to do: the alert no longer applies."
    if incident.resolved:
        return "Rerun the suspect samples." if incident.suspects else "Nothing to do: no sample is affected."
    if incident.state == "unverified":
        return "Measure a control: none has passed since the recalibration."
    if incident.state == "recalibrate":
        return "Stop measuring samples. Recalibrate or readjust the instrument, then measure a control."
    if incident.rule.startswith("calibration_"):
        return "Stop releasing results. Check the standards and recalibrate."
    return _CHECKS.get(incident.rule, _SCATTER)


def repeat_hint(incident: IncidentRow, zone: tzinfo) -> str | None:
    """Set while a passing repeat would withdraw the whole incident (ISO 8466-1, 7.2)."""
    deadline = (incident.summary or {}).get("repeat_by")
    if incident.firm or incident.resolved or incident.withdrawn_at or not deadline:
        return None
    return (
        f"The control solution itself may be at fault: if its repeat passes by {when(moment(deadline), zone)}, "
        "with no sample measured in between, this alert is withdrawn and nothing needs a rerun."
    )
