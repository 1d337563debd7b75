"""What in a day needs attention, gravest first, and the day in one line."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, timedelta

from qcd.reports.view import GRAVITIES, Day, Gravity, InstrumentDay, Matter
from qcd.text import count, listing, plural
from qcd.views.grouping import Fault, NoticeGroup, some

Explain = Callable[[int, datetime], Sequence[str]]

_CALLS = {"recalibrate": "recalibration needed", "check": "a check failed", "unverified": "not yet verified"}
_JUST_BEFORE = timedelta(microseconds=1)


def matters(day: Day, explain: Explain) -> list[Matter]:
    listed = list(_housekeeping(day, None, "Laboratory"))
    for instrument in day.instruments:
        listed += [_fault(day, instrument, fault, explain) for fault in instrument.faults]
        listed += _pauses(day, instrument)
        listed += _states(day, instrument, explain)
        listed += _results(day, instrument)
        listed += _housekeeping(day, instrument.name, instrument.title)
    return sorted(listed, key=lambda matter: GRAVITIES.index(matter.gravity))


def _fault(day: Day, instrument: InstrumentDay, fault: Fault, explain: Explain) -> Matter:
    link, began = day.links.incident(fault.lead.id), day.clock(fault.opened)
    if fault.is_of_a_batch:
        title = f"{instrument.title}: a preparation batch failed at {began}"
        left = any(incident.leaves_reruns for incident in fault.incidents)
        gravity: Gravity = "check" if not fault.resolved else "warning" if left else "info"
        return Matter(gravity, instrument.name, title, fault.text, fault.what_to_do, (), link)
    if fault.resolved:
        title = f"{instrument.title}: out of control from {began}, resolved {day.clock(fault.resolved)}"
        suspects = any(incident.leaves_reruns for incident in fault.incidents)
        rows = (
            row
            for analyte in instrument.analytes
            if analyte.id == fault.lead.analyte_id
            for row in analyte.checks
        )
        failures = (
            row.time for row in rows if row.status == "fail" and row.time and row.time <= fault.resolved
        )
        diagnosis = explain(fault.lead.analyte_id, max([fault.lead.opened, *failures])) if suspects else ()
        gravity = "warning" if suspects else "info"
        return Matter(gravity, instrument.name, title, fault.text, fault.what_to_do, diagnosis, link)
    call = next(
        words for state, words in _CALLS.items() if state in {incident.state for incident in fault.incidents}
    )
    diagnosis = explain(fault.lead.analyte_id, day.until - _JUST_BEFORE)
    title = f"{instrument.title}: {call}; out of control since {began}"
    return Matter(fault.worst, instrument.name, title, fault.text, fault.what_to_do, diagnosis, link)


def _pauses(day: Day, instrument: InstrumentDay) -> Iterator[Matter]:
    for pause in instrument.pauses:
        began = day.clock(pause.since)
        period = f"from {began} to {day.clock(pause.until)}" if pause.until else f"since {began}"
        text = f"{pause.by}: {pause.reason.rstrip('.')}. No result of that time counts as good."
        yield Matter("info", instrument.name, f"{instrument.title}: out of service {period}", text)


def _states(day: Day, instrument: InstrumentDay, explain: Explain) -> Iterator[Matter]:
    """Warnings, and samples that no control vouches for. An incident's analytes are named with it."""
    in_fault = {
        incident.analyte_id
        for fault in instrument.faults
        if not fault.resolved
        for incident in fault.incidents
    }
    analytes = [
        analyte for analyte in instrument.analytes if analyte.id not in in_fault and not analyte.aside
    ]
    if warned := [analyte for analyte in analytes if analyte.state == "warning"]:
        first = warned[0]
        latest = [row.message for row in first.checks if row.status == "warn"]
        text = f"{some(analyte.name for analyte in warned)}{f'. For {first.name}' if warned[1:] else ''}: "
        yield Matter(
            "warning",
            instrument.name,
            f"{instrument.title}: warning since {day.clock(min(analyte.changes[-1].time for analyte in warned))}",
            text + (latest[-1] if latest else first.why),
            "Measuring may go on. Watch the next controls.",
            explain(first.id, day.until - _JUST_BEFORE),
            day.links.analyte(first.id),
        )
    unverified = defaultdict(list)
    for analyte in analytes:
        # Unchecked results are a matter of their own.
        verdicts = {row.verdict for row in analyte.readings if row.kind == "sample"}
        if analyte.state == "unverified" and verdicts and "unchecked" not in verdicts:
            unverified[analyte.why].append(analyte.name)
    for why, names in unverified.items():
        yield Matter(
            "unverified", instrument.name, f"{instrument.title}: not verified", f"{some(names)}: {why}"
        )


def _results(day: Day, instrument: InstrumentDay) -> Iterator[Matter]:
    name, title = instrument.name, instrument.title
    if suspects := instrument.suspects:
        cause = "" if instrument.faults else "A check failed on a later day. "
        text = f"{cause}Hold back and rerun {listing(dict.fromkeys(row.sample for row in suspects), 8)}."
        yield Matter("warning", name, f"{title}: {count(len(suspects), 'suspect sample')}", text)
    if unchecked := instrument.unchecked:
        names = listing(dict.fromkeys(row.sample for row in unchecked), 8)
        advice = f"Do not release {names} without a rerun or a decision of your own."
        heading = f"{title}: {count(len(unchecked), 'unchecked sample')}"
        yield Matter("unverified", name, heading, _why_unchecked(instrument), advice)
    doubtful = [
        (analyte.name, sheet)
        for analyte in instrument.analytes
        for sheet in analyte.calibrations
        if sheet.status in ("warn", "fail") and sheet.calibration.time.astimezone(day.zone).date() == day.day
    ]
    if doubtful:
        analytes, (first, sheet) = dict.fromkeys(name for name, _ in doubtful), doubtful[0]
        text = f"{some(analytes)}{f'. For {first}' if len(analytes) > 1 else ''}: {sheet.conclusion}"
        link = day.links.calibration(sheet.calibration)
        yield Matter("info", name, f"{title}: look at the new calibration", text, link=link)
    results = (row for analyte in instrument.analytes for row in analyte.readings if not row.excluded_at)
    if above := sorted(
        {
            (row.time, row.sample)
            for row in results
            if row.range == "above" and row.verdict not in (None, "replaced")
        }
    ):
        text = f"Dilute and rerun {listing(dict.fromkeys(sample for _, sample in above), 8)}."
        yield Matter("info", name, f"{title}: {count(len(above), 'sample')} above the working range", text)


def _why_unchecked(instrument: InstrumentDay) -> str:
    reasons: dict[str, dict[str, None]] = defaultdict(dict)
    for analyte in instrument.analytes:
        for row in analyte.readings if analyte.aside != "internal_standard" else ():
            if row.verdict == "unchecked" and not row.excluded_at:
                reasons[analyte.why if analyte.aside else row.reason or ""][analyte.name] = None
    return " ".join([f"{some(names)}: {reason}" for reason, names in reasons.items()][:2])


def _housekeeping(day: Day, name: str | None, title: str) -> Iterator[Matter]:
    def stands(group: NoticeGroup) -> bool:
        return any(notice.cleared_at is None or notice.cleared_at >= day.until for notice in group.notices)

    if groups := [group for group in day.notices.get(name, ()) if stands(group)]:
        # A lost folder or an unreadable file hides results, which is graver than a remark on them.
        groups.sort(key=lambda group: not group.first.subject)
        more = f" See {count(len(groups) - 2, 'more notice')} below." if groups[2:] else ""
        text = " ".join(f"{group.text.rstrip('.')}." for group in groups[:2]) + more
        gravity: Gravity = "warning" if groups[0].first.subject else "info"
        yield Matter(gravity, name, f"{title}: {count(len(groups), 'notice')}", text)
    if failed := day.undelivered.get(name):
        text = f"“{failed[0].subject}”: {failed[0].error.rstrip('.')}."
        yield Matter("warning", name, f"{title}: {count(len(failed), 'message')} not delivered", text)


def _call(instrument: InstrumentDay) -> str:
    """Its state, or `batch` where all that stands against it is a preparation batch."""
    still_open = [fault for fault in instrument.faults if not fault.resolved]
    return "batch" if still_open and all(fault.is_of_a_batch for fault in still_open) else instrument.state


def _checks(day: Day) -> str:
    """Of a day on which nothing stands against any instrument."""
    passed = sum(instrument.passed for instrument in day.instruments)
    failed, warned = (sum(getattr(part, name) for part in day.instruments) for name in ("failed", "warned"))
    others = [count(n, noun) for n, noun in ((failed, "failure"), (warned, "warning")) if n]
    if others:
        return "; ".join([f"{count(passed, 'check')} passed", *others])
    if passed and any(instrument.unchecked or instrument.pending for instrument in day.instruments):
        return f"{count(passed, 'check')} passed"
    if passed:
        return f"all {passed} checks passed" if passed > 1 else "the day's one check passed"
    if any(analyte.readings for instrument in day.instruments for analyte in instrument.analytes):
        return "no result was checked"
    return "nothing was measured"


def headline(day: Day) -> str:
    parts = []
    in_service = [instrument for instrument in day.instruments if not instrument.out_of_service]
    for state, words in (
        ("recalibrate", "recalibrate {}"),
        ("check", "check {}"),
        ("batch", "a batch failed on {}"),
        ("warning", "warning on {}"),
    ):
        if names := [instrument.title for instrument in in_service if _call(instrument) == state]:
            parts.append(words.format(listing(names, 3)))
    if resolved := sum(bool(fault.resolved) for instrument in day.instruments for fault in instrument.faults):
        parts.append(f"{count(resolved, 'incident')} resolved")
    if suspects := sum(len(instrument.suspects) for instrument in day.instruments):
        parts.append(count(suspects, "suspect sample"))
    quiet = not parts
    samples = {
        "unchecked": sum(len(instrument.unchecked) for instrument in day.instruments),
        "waiting for closing controls": sum(len(instrument.pending) for instrument in day.instruments),
        "flagged": sum(len(instrument.flagged) for instrument in day.instruments),
    }
    counted = [f"{count(n, 'sample')} {words}" for words, n in samples.items() if n]
    if not quiet:
        parts += counted
    elif samples["unchecked"] and any(instrument.passed for instrument in day.instruments):
        parts = [*counted, _checks(day)]
    else:
        parts = [_checks(day), *counted]
    if quiet and (n := len(day.matters)):
        parts.append(f"{count(n, 'matter')} {plural(n, 'needs', 'need')} attention")
    if names := [instrument.title for instrument in day.instruments if instrument.out_of_service]:
        parts.append(f"{listing(names, 3)} out of service")
    line = "; ".join(parts)
    return line[0].upper() + line[1:]
