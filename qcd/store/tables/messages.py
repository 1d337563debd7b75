"""The outbox."""

from sqlalchemy import JSON, Column, Integer, LargeBinary, Table, Text

from qcd.store.tables.base import Instant, instrument, key, metadata, reference, required

messages = Table(
    "messages",
    metadata,
    key(),
    required(
        "uid", Text, unique=True, doc="The same on every attempt, so that a receiver can know a repeat."
    ),
    required("created_at", Instant),
    instrument(nullable=True),
    required("channel", Text, doc="mail, webhook:NAME or notify:NAME."),
    required("kind", Text),
    required("subject", Text),
    required("payload", LargeBinary),
    required("waiting", JSON, doc="The recipients who do not have it yet."),
    required("attempts", Integer),
    Column("due_at", Instant, index=True, doc="Empty once it is sent or given up."),
    Column("sent_at", Instant),
    Column("error", Text),
    Column("not_before", Instant, doc="The receiver asked for no message at all until then."),
)

deliveries = Table(
    "deliveries",
    metadata,
    key(),
    reference("message_id", "messages", index=True),
    required("time", Instant),
    required("recipient", Text),
    Column("error", Text, doc="Why it was given up; empty if it was delivered."),
)

message_incidents = Table(
    "message_incidents",
    metadata,
    key(),
    reference("message_id", "messages"),
    reference("incident_id", "incidents", index=True),
    required("reason", Text),
)

early_warnings = Table(
    "early_warnings",
    metadata,
    key(),
    reference("analyte_id", "analytes", index=True),
    required("control", Text),
    required("time", Instant, doc="Of the latest warning that people heard of."),
)
