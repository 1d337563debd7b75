"""What every rule reports to. It turns findings into the state, and the state into incidents."""

import json
from collections.abc import Sequence
from typing import Any

from qcd.clock import BEGINNING
from qcd.model import NoticeKind, State, Status, from_fields
from qcd.rules.memory import Memory
from qcd.rules.plan import Plan
from qcd.rules.records import Finding, Incident, Mark, Notice, Transition, Verdicts, earlier
from qcd.text import number

SLACK = 1 + 1e-9
"""A value on a limit passes, also where binary arithmetic puts it a hair outside."""

ALL_PASSED = "The latest checks passed."
OVERTURNED = "A repeat passed, so the control solution was at fault and not the instrument."

_OUTLASTING = ("early_drift|", "baseline|")
"""Warnings that a recalibration does not clear."""


class Context:
    def __init__(self, memory: Memory, plan: Plan) -> None:
        self.memory = memory
        self.plan = plan.having_learned(memory.baselines)
        self.out = Verdicts()
        self.mark: Mark = memory.fresh
        self.unit: str | None = None
        """The unit of the present reading's found content."""
        self.stirred = False
        """The state may have changed."""
        self.reason: str | None = None
        """What the present event did, should it change the state for the better."""
        self._failures: list[tuple[Mark, bool]] = []

    def amount(self, value: float) -> str:
        return f"{number(value)} {self.unit}" if self.unit else number(value)

    def report(
        self,
        rule: str,
        control: str | None,
        status: Status,
        value: float | None,
        low: float | None,
        high: float | None,
        target: float | None = None,
        sd: float | None = None,
        n: int | None = None,
        message: str | None = None,
        *,
        unit: str | None = None,
        detail: dict[str, Any] | None = None,
        recalibrate: bool = False,
        back_to: Mark | None = None,
        rests_on: Sequence[int] = (),
        overturned: bool = False,
    ) -> None:
        """Record a finding at the present reading.

        `unit` is "" for a pure number. On a failure, `recalibrate` calls for one, `back_to` widens the
        suspect samples, and `rests_on` names other readings whose repeat would withdraw it.
        """
        memory, mark = self.memory, self.mark
        unit = self.unit if unit is None else unit or None
        digest = memory.line["digest"] if memory.line else None
        noted = json.dumps(detail, sort_keys=True) if detail else None
        time, reading = mark[0], mark[1] or None
        fields = (
            time,
            reading,
            rule,
            control,
            status,
            value,
            low,
            high,
            target,
            sd,
            n,
            unit,
            digest,
            message,
            noted,
        )
        self.out.findings.append(from_fields(Finding, fields))
        key = f"{rule}|{control or ''}"
        if status == "pass":
            memory.passed[key] = mark
            if key in memory.standing:
                del memory.standing[key]
                self.stirred = True
            return
        assert message
        memory.standing[key] = [status, message, mark[0], detail]
        self.stirred = True
        if status == "fail":
            if recalibrate and not memory.latched:
                memory.latched = [rule, message]
            since = mark if overturned else memory.passed.get(key, memory.fresh)
            awaited = {reading for reading, _ in memory.awaiting.values()}
            self._failures.append(
                (earlier(since, back_to or since), awaited.isdisjoint((mark[1], *rests_on)))
            )

    def notice(self, kind: NoticeKind, message: str) -> None:
        self.out.notices.append(Notice(self.mark[0], self.mark[0], kind, self.mark[1] or None, message))

    def notice_once(self, kind: NoticeKind, message: str, topic: str = "") -> None:
        """Give a notice at most once per calibration."""
        if kind + topic not in self.memory.said:
            self.memory.said.append(kind + topic)
            self.notice(kind, message)

    def stop_awaiting(self, controls: Sequence[str]) -> None:
        """These controls' single failures can no longer be overturned."""
        for control in controls:
            if self.memory.awaiting.pop(control, None) and self.memory.incident:
                self.memory.incident.firm = True

    def recalibrated(self) -> None:
        memory = self.memory
        self.stop_awaiting(list(memory.awaiting))
        memory.fresh, memory.verified, memory.latched = self.mark, False, None
        memory.passed, memory.charts, memory.unpaired, memory.said = {}, {}, {}, []
        memory.standing = {key: one for key, one in memory.standing.items() if key.startswith(_OUTLASTING)}
        self.stirred = True

    def settle(self) -> None:
        """Bring the state and the incident up to date with what was reported at this event."""
        memory = self.memory
        state, rule, why = self._state()
        if state != memory.state:
            memory.state, memory.since, memory.why = state, self.mark[0], why
            self.out.transitions.append(Transition(self.mark[0], state, why))
        elif state != "ok":
            memory.why = why
        incident = memory.incident
        if state in ("check", "recalibrate"):
            if incident is None:
                incident = memory.incident = Incident(self.mark, self.mark, state, rule, why, why)
            elif state == "recalibrate" and incident.worst != state:
                incident.worst, incident.rule, incident.cause = state, rule, why
                incident.worsened = self.mark[0]
            for since, firm in self._failures:
                incident.suspects_after = earlier(incident.suspects_after, since)
                incident.failures += 1
                incident.firm |= firm
        elif incident and state != "unverified":
            incident.resolved, incident.outcome = self.mark, self._outcome(incident)
            self.out.incidents.append(incident)
            memory.incident = None
        self.stirred, self.reason, self._failures = False, None, []

    def _outcome(self, incident: Incident) -> str:
        if self.reason == OVERTURNED and incident.firm:
            return "The check that failed has passed again."
        if self.memory.fresh[2] > incident.opened[2] or incident.worst == "recalibrate":
            return "A control passed after the recalibration."
        return self.reason or "The check that failed has passed again."

    def _state(self) -> tuple[State, str, str]:
        memory = self.memory
        if memory.latched:
            return "recalibrate", memory.latched[0], memory.latched[1]
        if failing := self._latest("fail"):
            return "check", *failing
        if not memory.verified:
            if not self.plan.controls:
                return "unverified", "", "No control is configured for this analyte."
            since = "the start" if memory.fresh[0] == BEGINNING else "the last recalibration"
            learning = [one[1] for key, one in memory.standing.items() if key.startswith("baseline|")]
            return "unverified", "", " ".join([f"No control has passed since {since}.", *learning[:1]])
        if warning := self._latest("warn"):
            return "warning", *warning
        return "ok", "", self.reason or ALL_PASSED

    def _latest(self, status: Status) -> tuple[str, str] | None:
        found = [(key, one) for key, one in self.memory.standing.items() if one[0] == status]
        if not found:
            return None
        key, one = max(found, key=lambda pair: (not pair[0].startswith("baseline|"), pair[1][2]))
        return key.partition("|")[0], one[1]
