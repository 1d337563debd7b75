"""Say so when an incident was resolved by another method or instrument than the one that failed."""

from qcd.names import fold
from qcd.store import Transaction, file_versions
from qcd.store.rows import IncidentRow
from qcd.text import listing


def doubt_of_resolution(tx: Transaction, incident: IncidentRow) -> str | None:
    if incident.withdrawn_at or not incident.resolved_reading:
        return None
    failed, passed = (
        file_versions.origins_of_reading(tx, reading_id)
        for reading_id in (incident.opened_reading, incident.resolved_reading)
    )
    for role in ("method", "instrument"):
        failed_on, passed_on = (
            {
                fold(name): f"“{name}”"
                for analyte, names in origins.get(role, {}).items()
                if fold(analyte) == fold(incident.analyte)
                for name in names
            }
            for origins in (failed, passed)
        )
        if failed_on and passed_on and len(failed_on | passed_on) > 1:
            return (
                f"The failure of {incident.analyte} is in a file of the {role} {listing(failed_on.values())}, and "
                f"the passing control in one of {listing(passed_on.values())}. The fault may still stand: measure "
                f"a control with the {role} that failed. The key select keeps {role}s apart."
            )
    return None
