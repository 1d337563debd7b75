"""The policy alone, row by row as docs/alerts.md has it."""

from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest

from qcd.alerts.policy import escalation_is_due, reason_to_alert, unheard_faults
from qcd.config.service import Alerts
from qcd.rules.records import Fault

NOW = datetime(2026, 3, 2, 12, tzinfo=UTC)
ALERTS = Alerts(remind_every="24h", escalate_after="2h", escalate_to=["head@lab.example"])


def ago(hours):
    return NOW - timedelta(hours=hours)


def fault(time, rule="control", control="qc", message="It failed."):
    return Fault(time, rule, control, message, "Look into it.")


TOLD_AN_HOUR_AGO = {
    **dict.fromkeys(("withdrawn_at", "merged_into", "resolved", "acknowledged_at", "escalated_at")),
    **dict.fromkeys(("since", "told_since", "told_at", "alerted_at"), ago(1)),
    **{"state": "check", "told": "check", "suspects": 0, "told_suspects": 0, "historic": False},
    **{"faults": [fault(1)], "told_faults": [fault(1)]},
}
UNTOLD = {
    **dict.fromkeys(("told", "told_at", "told_since", "told_suspects", "alerted_at")),
    "told_faults": [],
}
OVER, WITHDRAWN = {"resolved": NOW}, {"withdrawn_at": NOW}
TOLD_OVER = {**OVER, "told": "resolved"}


def incident(**fields):
    return SimpleNamespace(**TOLD_AN_HOUR_AGO | fields)


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({}, None),
        (UNTOLD, "opened"),
        ({**UNTOLD, "historic": True}, "opened"),
        ({"told": "resolved"}, "opened"),
        ({"state": "recalibrate"}, "worsened"),
        ({"state": "recalibrate", "told": "recalibrate"}, None),
        ({"told": "recalibrate"}, None),
        ({"since": NOW}, "worsened"),
        ({"since": ago(2)}, None),
        ({"since": None}, None),
        ({"told_since": None}, "worsened"),
        ({"since": NOW, "state": "unverified"}, None),
        ({"faults": [fault(1), fault(2, "blank", None)], "acknowledged_at": NOW}, "worsened"),
        ({"faults": [], "told_faults": []}, None),
        ({"alerted_at": ago(2)}, "escalated"),
        ({"alerted_at": ago(1.99)}, None),
        ({"alerted_at": ago(-48)}, "escalated"),
        ({"alerted_at": None}, None),
        ({"alerted_at": ago(3), "escalated_at": ago(1)}, None),
        ({"alerted_at": ago(30), "told_at": ago(30)}, "escalated"),
        ({"alerted_at": ago(30), "told_at": ago(30), "acknowledged_at": NOW}, None),
        ({"told_at": ago(24)}, "reminder"),
        ({"told_at": ago(23.99)}, None),
        ({"told_at": ago(-48)}, "reminder"),
        ({"told_at": None}, None),
        (OVER, "resolved"),
        ({**OVER, "told": "recalibrate"}, "resolved"),
        ({**OVER, **UNTOLD}, None),
        ({**OVER, **UNTOLD, "suspects": 1}, "missed"),
        ({**OVER, **UNTOLD, "suspects": 1, "historic": True}, None),
        ({**TOLD_OVER, "suspects": 2, "told_suspects": 2}, None),
        ({**TOLD_OVER, "suspects": 1, "told_suspects": 2}, None),
        ({**TOLD_OVER, "suspects": 3, "told_suspects": 2}, "more_samples"),
        ({**TOLD_OVER, "suspects": 1, "told_suspects": None}, "more_samples"),
        ({**TOLD_OVER, "told_suspects": None}, None),
        (WITHDRAWN, "withdrawn"),
        ({**WITHDRAWN, **UNTOLD}, None),
        ({**WITHDRAWN, **TOLD_OVER}, None),
        ({**WITHDRAWN, **TOLD_OVER, "told_suspects": 2}, "withdrawn"),
        ({**WITHDRAWN, "merged_into": 7}, None),
        ({**WITHDRAWN, **TOLD_OVER, "told_suspects": 2, "merged_into": 7}, None),
    ],
)
def test_the_reason(fields, reason):
    assert reason_to_alert(incident(**fields), ALERTS, NOW) == reason


def test_a_failure_that_ends_an_acknowledgement_is_not_escalated_at_once():
    assert not escalation_is_due(incident(alerted_at=ago(30), acknowledged_at=ago(29)), ALERTS, NOW)


def test_reminders_and_escalation_can_be_off():
    forgotten = incident(told_at=ago(999), alerted_at=ago(999))
    assert reason_to_alert(forgotten, Alerts(remind_every="off"), NOW) is None


@pytest.mark.parametrize(
    ("told", "present", "unheard"),
    [
        ([fault(1)], [fault(1, message="Amended.")], []),
        ([fault(5)], [fault(1)], []),
        ([fault(1)], [fault(1), fault(9)], [fault(9)]),
        ([fault(9)], [fault(1), fault(9)], [fault(1)]),
        ([fault(9)], [fault(1), fault(9, message="Amended.")], [fault(1)]),
        ([fault(5)], [fault(1), fault(9)], [fault(9)]),
        ([fault(5), fault(8)], [fault(1), fault(7), fault(9)], [fault(9)]),
        ([fault(1)], [fault(1, control="high")], [fault(1, control="high")]),
        ([fault(1)], [fault(1), fault(1, "slope")], [fault(1, "slope")]),
    ],
)
def test_a_failure_is_news_once_even_if_a_late_file_moves_it(told, present, unheard):
    assert unheard_faults(incident(told_faults=told, faults=present)) == unheard
