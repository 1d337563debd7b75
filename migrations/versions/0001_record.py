"""The record: files, readings, verdicts, the outbox and the audit trail."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
TIME = sa.BigInteger()


def upgrade() -> None:
    op.create_table(
        "audit",
        sa.Column("id", ID, nullable=False),
        sa.Column("time", TIME, nullable=False),
        sa.Column("who", sa.Text(), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("instrument", sa.Text(), nullable=True),
        sa.Column("analyte", sa.Text(), nullable=True),
        sa.Column("subject", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.Column("old", sa.JSON(none_as_null=True), nullable=True),
        sa.Column("new", sa.JSON(none_as_null=True), nullable=True),
        sa.PrimaryKeyConstraint("id", name="pk_audit"),
    )
    op.create_index("ix_audit_time", "audit", ["time"], unique=False)
    op.create_table(
        "contents",
        sa.Column("checksum", sa.Text(), nullable=False),
        sa.Column("base", sa.Text(), nullable=True),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("checksum", name="pk_contents"),
    )
    op.create_table(
        "instruments",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("title", sa.Text(), nullable=True),
        sa.Column("active", sa.Boolean(), nullable=False),
        sa.Column("first_seen", TIME, nullable=False),
        sa.Column("history_taken", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("name", name="pk_instruments"),
    )
    op.create_table(
        "nodes",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("configuration", sa.JSON(), nullable=False),
        sa.Column("seen_at", TIME, nullable=False),
        sa.Column("first_started_at", TIME, nullable=True),
        sa.Column("running", sa.Boolean(), nullable=True),
        sa.PrimaryKeyConstraint("name", name="pk_nodes"),
    )
    op.create_table(
        "analytes",
        sa.Column("id", ID, nullable=False),
        sa.Column("instrument", sa.Text(), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("unit", sa.Text(), nullable=True),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("since", TIME, nullable=True),
        sa.Column("why", sa.Text(), nullable=False),
        sa.Column("newest", TIME, nullable=True),
        sa.Column("last_reading", TIME, nullable=True),
        sa.Column("last_control", TIME, nullable=True),
        sa.Column("summary", sa.JSON(), nullable=True),
        sa.Column("judged_until", TIME, nullable=True),
        sa.Column("head_time", TIME, nullable=True),
        sa.Column("head", sa.Text(), nullable=True),
        sa.Column("head_version", sa.Integer(), nullable=True),
        sa.ForeignKeyConstraint(["instrument"], ["instruments.name"], name="fk_analytes_instrument"),
        sa.PrimaryKeyConstraint("id", name="pk_analytes"),
        sa.UniqueConstraint("instrument", "key", name="uq_analytes_instrument_key"),
    )
    op.create_table(
        "files",
        sa.Column("id", ID, nullable=False),
        sa.Column("instrument", sa.Text(), nullable=False),
        sa.Column("path", sa.Text(), nullable=False),
        sa.Column("checksum", sa.Text(), nullable=True),
        sa.Column("size", sa.BigInteger(), nullable=False),
        sa.Column("modified", TIME, nullable=False),
        sa.Column("taken_at", TIME, nullable=False),
        sa.Column("outcome", sa.Text(), nullable=False),
        sa.Column("format", sa.Text(), nullable=True),
        sa.Column("message", sa.Text(), nullable=True),
        sa.Column("problems", sa.JSON(), nullable=False),
        sa.Column("added", sa.Integer(), nullable=False),
        sa.Column("amended", sa.Integer(), nullable=False),
        sa.Column("repeated", sa.Integer(), nullable=False),
        sa.Column("first_reading", TIME, nullable=True),
        sa.Column("last_reading", TIME, nullable=True),
        sa.ForeignKeyConstraint(["instrument"], ["instruments.name"], name="fk_files_instrument"),
        sa.PrimaryKeyConstraint("id", name="pk_files"),
    )
    op.create_index("ix_files_checksum", "files", ["checksum"], unique=False)
    op.create_index("ix_files_instrument_taken_at", "files", ["instrument", "taken_at"], unique=False)
    op.create_table(
        "messages",
        sa.Column("id", ID, nullable=False),
        sa.Column("uid", sa.Text(), nullable=False),
        sa.Column("created_at", TIME, nullable=False),
        sa.Column("instrument", sa.Text(), nullable=True),
        sa.Column("channel", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("subject", sa.Text(), nullable=False),
        sa.Column("payload", sa.LargeBinary(), nullable=False),
        sa.Column("waiting", sa.JSON(), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("due_at", TIME, nullable=True),
        sa.Column("sent_at", TIME, nullable=True),
        sa.Column("error", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["instrument"], ["instruments.name"], name="fk_messages_instrument"),
        sa.PrimaryKeyConstraint("id", name="pk_messages"),
        sa.UniqueConstraint("uid", name="uq_messages_uid"),
    )
    op.create_index("ix_messages_due_at", "messages", ["due_at"], unique=False)
    op.create_table(
        "revisions",
        sa.Column("id", ID, nullable=False),
        sa.Column("instrument", sa.Text(), nullable=False),
        sa.Column("recorded_at", TIME, nullable=False),
        sa.Column("since", TIME, nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("data", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(["instrument"], ["instruments.name"], name="fk_revisions_instrument"),
        sa.PrimaryKeyConstraint("id", name="pk_revisions"),
    )
    op.create_table(
        "studies",
        sa.Column("id", ID, nullable=False),
        sa.Column("instrument", sa.Text(), nullable=False),
        sa.Column("time", TIME, nullable=False),
        sa.Column("who", sa.Text(), nullable=False),
        sa.Column("data", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(["instrument"], ["instruments.name"], name="fk_studies_instrument"),
        sa.PrimaryKeyConstraint("id", name="pk_studies"),
    )
    op.create_index("ix_studies_time", "studies", ["time"], unique=False)
    op.create_table(
        "checkpoints",
        sa.Column("id", ID, nullable=False),
        sa.Column("analyte_id", ID, nullable=False),
        sa.Column("time", TIME, nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("memory", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["analyte_id"], ["analytes.id"], name="fk_checkpoints_analyte_id"),
        sa.PrimaryKeyConstraint("id", name="pk_checkpoints"),
    )
    op.create_index("ix_checkpoints_analyte_id_time", "checkpoints", ["analyte_id", "time"], unique=False)
    op.create_table(
        "deliveries",
        sa.Column("id", ID, nullable=False),
        sa.Column("message_id", ID, nullable=False),
        sa.Column("time", TIME, nullable=False),
        sa.Column("recipient", sa.Text(), nullable=False),
        sa.Column("error", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["message_id"], ["messages.id"], name="fk_deliveries_message_id"),
        sa.PrimaryKeyConstraint("id", name="pk_deliveries"),
    )
    op.create_index("ix_deliveries_message_id", "deliveries", ["message_id"], unique=False)
    op.create_table(
        "early_warnings",
        sa.Column("id", ID, nullable=False),
        sa.Column("analyte_id", ID, nullable=False),
        sa.Column("control", sa.Text(), nullable=False),
        sa.Column("time", TIME, nullable=False),
        sa.ForeignKeyConstraint(["analyte_id"], ["analytes.id"], name="fk_early_warnings_analyte_id"),
        sa.PrimaryKeyConstraint("id", name="pk_early_warnings"),
    )
    op.create_index("ix_early_warnings_analyte_id", "early_warnings", ["analyte_id"], unique=False)
    op.create_table(
        "incidents",
        sa.Column("id", ID, nullable=False),
        sa.Column("analyte_id", ID, nullable=False),
        sa.Column("opened", TIME, nullable=False),
        sa.Column("opened_reading", sa.BigInteger(), nullable=False),
        sa.Column("resolved", TIME, nullable=True),
        sa.Column("resolved_reading", sa.BigInteger(), nullable=True),
        sa.Column("suspects_after", sa.BigInteger(), nullable=False),
        sa.Column("suspects_after_reading", sa.BigInteger(), nullable=False),
        sa.Column("worst", sa.Text(), nullable=False),
        sa.Column("rule", sa.Text(), nullable=False),
        sa.Column("cause", sa.Text(), nullable=False),
        sa.Column("outcome", sa.Text(), nullable=True),
        sa.Column("firm", sa.Boolean(), nullable=False),
        sa.Column("failures", sa.Integer(), nullable=False),
        sa.Column("suspects", sa.Integer(), nullable=False),
        sa.Column("withdrawn_at", TIME, nullable=True),
        sa.Column("merged_into", sa.BigInteger(), nullable=True),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("pending", sa.Boolean(), nullable=False),
        sa.Column("historic", sa.Boolean(), nullable=False),
        sa.Column("told", sa.Text(), nullable=True),
        sa.Column("told_at", TIME, nullable=True),
        sa.Column("told_since", TIME, nullable=True),
        sa.Column("told_suspects", sa.Integer(), nullable=True),
        sa.Column("alerted_at", TIME, nullable=True),
        sa.Column("escalated_at", TIME, nullable=True),
        sa.Column("acknowledged_at", TIME, nullable=True),
        sa.Column("acknowledged_by", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["analyte_id"], ["analytes.id"], name="fk_incidents_analyte_id"),
        sa.PrimaryKeyConstraint("id", name="pk_incidents"),
    )
    op.create_index("ix_incidents_analyte_id_resolved", "incidents", ["analyte_id", "resolved"], unique=False)
    op.create_index("ix_incidents_opened", "incidents", ["opened"], unique=False)
    op.create_index("ix_incidents_pending", "incidents", ["pending"], unique=False)
    op.create_table(
        "interventions",
        sa.Column("id", ID, nullable=False),
        sa.Column("instrument", sa.Text(), nullable=False),
        sa.Column("analyte_id", ID, nullable=True),
        sa.Column("time", TIME, nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("data", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(["analyte_id"], ["analytes.id"], name="fk_interventions_analyte_id"),
        sa.ForeignKeyConstraint(["instrument"], ["instruments.name"], name="fk_interventions_instrument"),
        sa.PrimaryKeyConstraint("id", name="pk_interventions"),
    )
    op.create_index("ix_interventions_instrument_time", "interventions", ["instrument", "time"], unique=False)
    op.create_table(
        "ledger",
        sa.Column("instrument", sa.Text(), nullable=False),
        sa.Column("path", sa.Text(), nullable=False),
        sa.Column("size", sa.BigInteger(), nullable=False),
        sa.Column("mtime_ns", sa.BigInteger(), nullable=False),
        sa.Column("file_id", ID, nullable=False),
        sa.Column("retry_unless", sa.Text(), nullable=True),
        sa.Column("unfinished", sa.Boolean(), nullable=False),
        sa.Column("untimed", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(["file_id"], ["files.id"], name="fk_ledger_file_id"),
        sa.ForeignKeyConstraint(["instrument"], ["instruments.name"], name="fk_ledger_instrument"),
        sa.PrimaryKeyConstraint("instrument", "path", name="pk_ledger"),
    )
    op.create_table(
        "notes",
        sa.Column("id", ID, nullable=False),
        sa.Column("instrument", sa.Text(), nullable=False),
        sa.Column("analyte_id", ID, nullable=True),
        sa.Column("time", TIME, nullable=False),
        sa.Column("who", sa.Text(), nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["analyte_id"], ["analytes.id"], name="fk_notes_analyte_id"),
        sa.ForeignKeyConstraint(["instrument"], ["instruments.name"], name="fk_notes_instrument"),
        sa.PrimaryKeyConstraint("id", name="pk_notes"),
    )
    op.create_index("ix_notes_instrument_time", "notes", ["instrument", "time"], unique=False)
    op.create_table(
        "readings",
        sa.Column("id", ID, nullable=False),
        sa.Column("analyte_id", ID, nullable=False),
        sa.Column("time", TIME, nullable=False),
        sa.Column("sample", sa.Text(), nullable=False),
        sa.Column("type", sa.Text(), nullable=False),
        sa.Column("response", sa.Double(), nullable=True),
        sa.Column("content", sa.Double(), nullable=True),
        sa.Column("nominal", sa.Double(), nullable=True),
        sa.Column("unit", sa.Text(), nullable=True),
        sa.Column("qualifier", sa.Text(), nullable=True),
        sa.Column("dilution", sa.Double(), nullable=False),
        sa.Column("istd_response", sa.Double(), nullable=True),
        sa.Column("level", sa.Text(), nullable=True),
        sa.Column("whole_curve", sa.Boolean(), nullable=False),
        sa.Column("approximate", sa.Boolean(), nullable=False),
        sa.Column("file_id", ID, nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("place_file_id", sa.BigInteger(), nullable=False),
        sa.Column("place", sa.Integer(), nullable=False),
        sa.Column("amends", sa.BigInteger(), nullable=True),
        sa.Column("superseded_at", TIME, nullable=True),
        sa.Column("excluded_at", TIME, nullable=True),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("control", sa.Text(), nullable=True),
        sa.Column("found", sa.Double(), nullable=True),
        sa.Column("range", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["analyte_id"], ["analytes.id"], name="fk_readings_analyte_id"),
        sa.ForeignKeyConstraint(["file_id"], ["files.id"], name="fk_readings_file_id"),
        sa.PrimaryKeyConstraint("id", name="pk_readings"),
    )
    op.create_index("ix_readings_analyte_id_time", "readings", ["analyte_id", "time"], unique=False)
    op.create_table(
        "transitions",
        sa.Column("id", ID, nullable=False),
        sa.Column("analyte_id", ID, nullable=False),
        sa.Column("time", TIME, nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("why", sa.Text(), nullable=False),
        sa.Column("superseded_at", TIME, nullable=True),
        sa.ForeignKeyConstraint(["analyte_id"], ["analytes.id"], name="fk_transitions_analyte_id"),
        sa.PrimaryKeyConstraint("id", name="pk_transitions"),
    )
    op.create_index("ix_transitions_analyte_id_time", "transitions", ["analyte_id", "time"], unique=False)
    op.create_table(
        "calibrations",
        sa.Column("id", ID, nullable=False),
        sa.Column("analyte_id", ID, nullable=False),
        sa.Column("time", TIME, nullable=False),
        sa.Column("digest", sa.BigInteger(), nullable=False),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("reading_id", ID, nullable=True),
        sa.Column("slope", sa.Double(), nullable=True),
        sa.Column("intercept", sa.Double(), nullable=True),
        sa.Column("s_y", sa.Double(), nullable=True),
        sa.Column("r_squared", sa.Double(), nullable=True),
        sa.Column("unit", sa.Text(), nullable=True),
        sa.Column("weighting", sa.Text(), nullable=False),
        sa.Column("strategy", sa.Text(), nullable=False),
        sa.Column("points", sa.Text(), nullable=False),
        sa.Column("note", sa.Text(), nullable=True),
        sa.Column("superseded_at", TIME, nullable=True),
        sa.ForeignKeyConstraint(["analyte_id"], ["analytes.id"], name="fk_calibrations_analyte_id"),
        sa.ForeignKeyConstraint(["reading_id"], ["readings.id"], name="fk_calibrations_reading_id"),
        sa.PrimaryKeyConstraint("id", name="pk_calibrations"),
    )
    op.create_index("ix_calibrations_analyte_id_time", "calibrations", ["analyte_id", "time"], unique=False)
    op.create_index("ix_calibrations_digest", "calibrations", ["digest"], unique=False)
    op.create_table(
        "findings",
        sa.Column("id", ID, nullable=False),
        sa.Column("analyte_id", ID, nullable=False),
        sa.Column("time", TIME, nullable=False),
        sa.Column("reading_id", ID, nullable=True),
        sa.Column("rule", sa.Text(), nullable=False),
        sa.Column("control", sa.Text(), nullable=True),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("value", sa.Double(), nullable=True),
        sa.Column("low", sa.Double(), nullable=True),
        sa.Column("high", sa.Double(), nullable=True),
        sa.Column("target", sa.Double(), nullable=True),
        sa.Column("sd", sa.Double(), nullable=True),
        sa.Column("n", sa.Integer(), nullable=True),
        sa.Column("unit", sa.Text(), nullable=True),
        sa.Column("calibration", sa.BigInteger(), nullable=True),
        sa.Column("message", sa.Text(), nullable=True),
        sa.Column("detail", sa.Text(), nullable=True),
        sa.Column("superseded_at", TIME, nullable=True),
        sa.ForeignKeyConstraint(["analyte_id"], ["analytes.id"], name="fk_findings_analyte_id"),
        sa.ForeignKeyConstraint(["reading_id"], ["readings.id"], name="fk_findings_reading_id"),
        sa.PrimaryKeyConstraint("id", name="pk_findings"),
    )
    op.create_index("ix_findings_analyte_id_time", "findings", ["analyte_id", "time"], unique=False)
    op.create_table(
        "incident_events",
        sa.Column("id", ID, nullable=False),
        sa.Column("incident_id", ID, nullable=False),
        sa.Column("recorded_at", TIME, nullable=False),
        sa.Column("time", TIME, nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("who", sa.Text(), nullable=True),
        sa.Column("text", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["incident_id"], ["incidents.id"], name="fk_incident_events_incident_id"),
        sa.PrimaryKeyConstraint("id", name="pk_incident_events"),
    )
    op.create_index("ix_incident_events_incident_id", "incident_events", ["incident_id"], unique=False)
    op.create_table(
        "message_incidents",
        sa.Column("id", ID, nullable=False),
        sa.Column("message_id", ID, nullable=False),
        sa.Column("incident_id", ID, nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["incident_id"], ["incidents.id"], name="fk_message_incidents_incident_id"),
        sa.ForeignKeyConstraint(["message_id"], ["messages.id"], name="fk_message_incidents_message_id"),
        sa.PrimaryKeyConstraint("id", name="pk_message_incidents"),
    )
    op.create_index("ix_message_incidents_incident_id", "message_incidents", ["incident_id"], unique=False)
    op.create_table(
        "notices",
        sa.Column("id", ID, nullable=False),
        sa.Column("instrument", sa.Text(), nullable=True),
        sa.Column("analyte_id", ID, nullable=True),
        sa.Column("known_at", TIME, nullable=False),
        sa.Column("time", TIME, nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("reading_id", ID, nullable=True),
        sa.Column("message", sa.Text(), nullable=False),
        sa.Column("subject", sa.Text(), nullable=True),
        sa.Column("cleared_at", TIME, nullable=True),
        sa.Column("superseded_at", TIME, nullable=True),
        sa.Column("tell_at", TIME, nullable=True),
        sa.Column("told_at", TIME, nullable=True),
        sa.ForeignKeyConstraint(["analyte_id"], ["analytes.id"], name="fk_notices_analyte_id"),
        sa.ForeignKeyConstraint(["instrument"], ["instruments.name"], name="fk_notices_instrument"),
        sa.ForeignKeyConstraint(["reading_id"], ["readings.id"], name="fk_notices_reading_id"),
        sa.PrimaryKeyConstraint("id", name="pk_notices"),
    )
    op.create_index("ix_notices_analyte_id_known_at", "notices", ["analyte_id", "known_at"], unique=False)
    op.create_index("ix_notices_subject", "notices", ["subject"], unique=False)
    op.create_index("ix_notices_tell_at", "notices", ["tell_at"], unique=False)
    op.create_index("ix_notices_time", "notices", ["time"], unique=False)
    op.create_index("ix_notices_told_at", "notices", ["told_at"], unique=False)
    op.create_table(
        "suspects",
        sa.Column("id", ID, nullable=False),
        sa.Column("incident_id", ID, nullable=False),
        sa.Column("reading_id", ID, nullable=False),
        sa.Column("superseded_at", TIME, nullable=True),
        sa.ForeignKeyConstraint(["incident_id"], ["incidents.id"], name="fk_suspects_incident_id"),
        sa.ForeignKeyConstraint(["reading_id"], ["readings.id"], name="fk_suspects_reading_id"),
        sa.PrimaryKeyConstraint("id", name="pk_suspects"),
    )
    op.create_index("ix_suspects_incident_id", "suspects", ["incident_id"], unique=False)
    op.create_index("ix_suspects_reading_id", "suspects", ["reading_id"], unique=False)
    op.create_index("ix_readings_sample", "readings", [sa.text("lower(sample)")])
    _protect_audit_trail()


def _protect_audit_trail() -> None:
    refusal = "the audit trail cannot be changed"
    if op.get_bind().dialect.name == "sqlite":
        refuse = f"BEGIN SELECT RAISE(ABORT, '{refusal}'); END"
        for verb in ("UPDATE", "DELETE"):
            op.execute(f"CREATE TRIGGER audit_no_{verb.lower()} BEFORE {verb} ON audit {refuse}")
        # INSERT OR REPLACE deletes a row without firing the trigger on DELETE.
        taken = "EXISTS (SELECT 1 FROM audit WHERE id = NEW.id)"
        op.execute(f"CREATE TRIGGER audit_no_replace BEFORE INSERT ON audit WHEN {taken} {refuse}")
        return
    op.execute(
        "CREATE FUNCTION audit_refuse() RETURNS trigger LANGUAGE plpgsql "
        f"AS $$ BEGIN RAISE EXCEPTION '{refusal}'; END $$"
    )
    op.execute(
        "CREATE TRIGGER audit_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON audit "
        "FOR EACH STATEMENT EXECUTE FUNCTION audit_refuse()"
    )
