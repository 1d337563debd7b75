"""What the rules found."""

from typing import Any

from sqlalchemy import BigInteger, Boolean, Column, Double, Index, Integer, Table, Text, false

from qcd.rules.records import Fault
from qcd.store.tables.base import Instant, Typed, instrument, key, metadata, reference, required


def _faults(stored: Any) -> list[Fault]:
    return [Fault(*fields) for fields in stored or ()]


calibrations = Table(
    "calibrations",
    metadata,
    key(),
    reference("analyte_id", "analytes"),
    required("time", Instant),
    required("digest", BigInteger, index=True),
    required("source", Text),
    reference("reading_id", "readings", nullable=True),
    Column("slope", Double),
    Column("intercept", Double),
    Column("s_y", Double),
    Column("r_squared", Double),
    Column("unit", Text),
    required("weighting", Text),
    required("strategy", Text),
    required("points", Text),
    Column("note", Text),
    Column("model", Text, nullable=False, server_default="linear"),
    Column("through_origin", Boolean, nullable=False, server_default=false()),
    Column("curvature", Double),
    Column("superseded_at", Instant),
    Index(None, "analyte_id", "time"),
)

findings = Table(
    "findings",
    metadata,
    key(),
    reference("analyte_id", "analytes"),
    required("time", Instant),
    reference("reading_id", "readings", nullable=True),
    required("rule", Text),
    Column("control", Text),
    required("status", Text),
    Column("value", Double),
    Column("low", Double),
    Column("high", Double),
    Column("target", Double),
    Column("sd", Double),
    Column("n", Integer),
    Column("unit", Text),
    Column("calibration", BigInteger, doc="The digest of the calibration in force."),
    Column("message", Text),
    Column("detail", Text),
    Column("superseded_at", Instant),
    Index(None, "analyte_id", "time"),
)

transitions = Table(
    "transitions",
    metadata,
    key(),
    reference("analyte_id", "analytes"),
    required("time", Instant),
    required("state", Text),
    required("why", Text),
    Column("superseded_at", Instant),
    Index(None, "analyte_id", "time"),
)

# Not a record: any of these can be deleted, at the cost of judging from further back.
checkpoints = Table(
    "checkpoints",
    metadata,
    key(),
    reference("analyte_id", "analytes"),
    required("time", Instant),
    required("version", Integer),
    required("memory", Text),
    Index(None, "analyte_id", "time"),
)

# An incident keeps its id, and so its link and its notes, when late readings move its ends.
incidents = Table(
    "incidents",
    metadata,
    key(),
    reference("analyte_id", "analytes"),
    required("opened", Instant, index=True),
    required("opened_reading", BigInteger),
    Column("resolved", Instant),
    Column("resolved_reading", BigInteger),
    required("suspects_after", BigInteger, doc="Ticks; far in the past if no check ever passed."),
    required("suspects_after_reading", BigInteger),
    required("worst", Text),
    required("rule", Text),
    required("cause", Text),
    Column("outcome", Text),
    required("firm", Boolean),
    required("failures", Integer),
    required("suspects", Integer),
    Column("withdrawn_at", Instant, doc="Judging again no longer gives it."),
    Column("merged_into", BigInteger),
    required("revision", Integer, doc="Counts its changes."),
    required("pending", Boolean, index=True, doc="It changed, and whether to tell anyone is not decided."),
    required("historic", Boolean, doc="It came from what the folder held at the first start."),
    Column("told", Text, doc="What people last heard: check, recalibrate or resolved."),
    Column("told_at", Instant),
    Column("told_since", Instant, doc="Since when the analyte had been in that state."),
    Column("told_suspects", Integer),
    Column("alerted_at", Instant, doc="When people heard of its present gravity."),
    Column("escalated_at", Instant),
    Column("acknowledged_at", Instant),
    Column("acknowledged_by", Text),
    Column("advice", Text, doc="For `cause`; empty in a record of format 1."),
    Column("faults", Typed(_faults), doc="Each failure in it that was news."),
    Column("told_faults", Typed(_faults), doc="Those that people have heard of."),
    Index(None, "analyte_id", "resolved"),
)

incident_events = Table(
    "incident_events",
    metadata,
    key(),
    reference("incident_id", "incidents", index=True),
    required("recorded_at", Instant),
    required("time", Instant),
    required("kind", Text),
    Column("who", Text),
    required("text", Text),
)

suspects = Table(
    "suspects",
    metadata,
    key(),
    reference("incident_id", "incidents", index=True),
    reference("reading_id", "readings", index=True),
    Column("superseded_at", Instant),
    Column("cause", Text, doc="The failure that reaches it; in format 1, see the incident's."),
)

notices = Table(
    "notices",
    metadata,
    key(),
    instrument(nullable=True),
    reference("analyte_id", "analytes", nullable=True),
    required("known_at", Instant),
    required("time", Instant, index=True),
    required("kind", Text),
    reference("reading_id", "readings", nullable=True),
    required("message", Text),
    Column("subject", Text, index=True, doc="Set on a condition, which stands until it is cleared."),
    Column("cleared_at", Instant),
    Column("superseded_at", Instant),
    Column("tell_at", Instant, index=True, doc="Set until it is decided whether to tell anyone."),
    Column("told_at", Instant, index=True),
    Index(None, "analyte_id", "known_at"),
)
