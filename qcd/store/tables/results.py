"""Files, the readings in them, and the runs that these make up."""

import json

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Dialect,
    Double,
    Index,
    Integer,
    LargeBinary,
    Table,
    Text,
    TypeDecorator,
    func,
    text,
)

from qcd.model import VERDICTS, Annotation
from qcd.store.tables.base import Instant, instrument, key, metadata, reference, required


class _AnnotationColumn(TypeDecorator[Annotation]):
    """JSON in a text column, which `readings.add` can fill at the driver's speed."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: Annotation | str | None, dialect: Dialect) -> str | None:
        return json.dumps(value) if isinstance(value, tuple) else value

    def process_result_value(self, value: str | None, dialect: Dialect) -> Annotation | None:
        return Annotation(*json.loads(value)) if value else None


contents = Table(
    "contents",
    metadata,
    Column("checksum", Text, primary_key=True, doc="SHA-256 of the whole file."),
    Column("base", Text, doc="A file that grew is kept as the checksum it grew from and what was added."),
    required("data", LargeBinary, doc="zlib."),
)

files = Table(
    "files",
    metadata,
    key(),
    instrument(),
    required("path", Text, doc="Below the instrument's folder, with forward slashes. One row per version."),
    Column("checksum", Text, index=True),
    required("size", BigInteger),
    required("modified", Instant),
    required("taken_at", Instant),
    required("outcome", Text, doc="read, copy, empty or unreadable."),
    Column("format", Text),
    Column("message", Text),
    required("problems", JSON, doc="`[line, reason]` of each row that could not be read."),
    required("added", Integer),
    required("amended", Integer),
    required("repeated", Integer),
    Column("first_reading", Instant),
    Column("last_reading", Instant),
    Column("withdrawn_at", Instant),
    Column("former_keys", JSON(none_as_null=True), doc="The reading keys that read it, if not today's."),
    Column("origins", JSON(none_as_null=True), doc="The methods and instruments that it names, by analyte."),
    Index(None, "instrument", "taken_at"),
    Index(None, "instrument", "path"),
)

ledger = Table(
    "ledger",
    metadata,
    instrument(primary_key=True),
    Column("path", Text, primary_key=True),
    required("size", BigInteger),
    required("mtime_ns", BigInteger),
    reference("file_id", "files"),
    Column("retry_unless", Text, doc="After trouble, the configuration under which it was tried."),
    required("unfinished", Boolean, doc="Its last line was held back, to be read once the file is quiet."),
    required("untimed", JSON, doc="The ids of its readings that have no time of their own, in order."),
)

readings = Table(
    "readings",
    metadata,
    key(),
    reference("analyte_id", "analytes"),
    required("time", Instant),
    required("sample", Text),
    required("type", Text, doc="As the file has it; `kind` is what the rules took it for."),
    Column("response", Double),
    Column("content", Double),
    Column("nominal", Double),
    Column("unit", Text),
    Column("qualifier", Text),
    required("dilution", Double),
    Column("istd_response", Double),
    Column("level", Text),
    required("whole_curve", Boolean),
    required("approximate", Boolean),
    reference("file_id", "files"),
    required("line", Integer),
    required("place_file_id", BigInteger, doc="Equal times go by this file's path, then by `place`."),
    required("place", Integer),
    Column("amends", BigInteger),
    Column("superseded_at", Instant),
    Column("withdrawn_at", Instant, doc="Superseded because its file was withdrawn or now reads otherwise."),
    Column("excluded_at", Instant),
    required("kind", Text),
    Column("control", Text),
    Column("found", Double),
    Column("range", Text),
    Column("annotation", _AnnotationColumn),
    Column("assessment", Text, doc="Of a sample result: its verdict, short of failures and reruns."),
    Column("flags", Text, doc="Separated by spaces."),
    Column("reason", Text, doc="For the assessment; `suspects.cause` has that for a suspect."),
    Column("verdict", Text, doc="Empty for what is no sample result. It counts only while the reading does."),
    Column("replaced_by", BigInteger),
    Index(None, "analyte_id", "time"),
)
TO_RERUN = text("verdict IN ('suspect', 'unchecked') OR (verdict = 'qualified' AND \"range\" = 'above')")
"""A query must have these very words for SQLite to use their index."""
Index("ix_readings_to_rerun", readings.c.time, sqlite_where=TO_RERUN, postgresql_where=TO_RERUN)
Index("ix_readings_sample", func.lower(readings.c.sample))

# A run keeps its id when late readings move its ends. One that they join to another is superseded.
runs = Table(
    "runs",
    metadata,
    key(),
    instrument(),
    required("time", Instant, index=True, doc="Of its first reading."),
    required("end", Instant, doc="Of its last."),
    *(required(verdict, Integer, doc="How many of its results have this verdict.") for verdict in VERDICTS),
    required("to_rerun", Integer),
    Column("superseded_at", Instant),
    Index(None, "instrument", "time"),
)
