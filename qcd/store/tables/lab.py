"""The laboratory: its instruments, the settings that were in force, and what people did."""

from sqlalchemy import (
    JSON,
    Boolean,
    Column,
    Index,
    Integer,
    Table,
    Text,
    UniqueConstraint,
)

from qcd.rules.engine.summary import Summary
from qcd.store.tables.base import Instant, Typed, instrument, key, metadata, reference, required

instruments = Table(
    "instruments",
    metadata,
    Column("name", Text, primary_key=True),
    Column("title", Text),
    required("active", Boolean, doc="Some node's configuration names it."),
    required("first_seen", Instant),
    required("history_taken", Boolean, doc="What its folder held at the first start has been read."),
    Column("source", JSON(none_as_null=True), doc="Its node, folder and reading keys, as last adopted."),
    Column("former_names", JSON(none_as_null=True), doc="The audit trail's older entries stand under these."),
)

nodes = Table(
    "nodes",
    metadata,
    Column("name", Text, primary_key=True),
    required("configuration", JSON, doc="As last adopted, without secrets."),
    required("seen_at", Instant),
    Column("first_started_at", Instant),
    Column("running", Boolean, doc="False after a clean stop."),
)

revisions = Table(
    "revisions",
    metadata,
    key(),
    instrument(),
    required("recorded_at", Instant),
    required("since", Instant),
    required("kind", Text),
    required("data", JSON),
)

analytes = Table(
    "analytes",
    metadata,
    key(),
    instrument(),
    required("key", Text, doc="The name, folded."),
    required("name", Text),
    Column("unit", Text),
    required("state", Text),
    Column("since", Instant),
    required("why", Text),
    Column("newest", Instant, doc="Of all its readings, also those that do not count."),
    Column("last_reading", Instant),
    Column("last_control", Instant),
    Column("summary", Typed(Summary.of)),
    Column("judged_until", Instant),
    Column("head_time", Instant),
    Column("head", Text),
    Column("head_version", Integer),
    Column("assessed", Boolean, doc="Its results have their verdicts; empty in a record of format 1."),
    UniqueConstraint("instrument", "key"),
)

interventions = Table(
    "interventions",
    metadata,
    key(),
    instrument(),
    reference("analyte_id", "analytes", nullable=True),
    required("time", Instant),
    required("kind", Text),
    required("data", JSON),
    Index(None, "instrument", "time"),
)

notes = Table(
    "notes",
    metadata,
    key(),
    instrument(),
    reference("analyte_id", "analytes", nullable=True),
    required("time", Instant),
    required("who", Text),
    required("text", Text),
    Index(None, "instrument", "time"),
)

studies = Table(
    "studies",
    metadata,
    key(),
    instrument(),
    required("time", Instant, index=True),
    required("who", Text),
    required("data", JSON),
)

# Triggers refuse every UPDATE and DELETE here. A rebuild of the table must put them back.
audit = Table(
    "audit",
    metadata,
    key(),
    required("time", Instant, index=True),
    required("who", Text),
    required("action", Text),
    Column("instrument", Text),
    Column("analyte", Text),
    required("subject", Text),
    Column("reason", Text),
    Column("old", JSON(none_as_null=True)),
    Column("new", JSON(none_as_null=True)),
)
