"""Files and the readings in them."""

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    Index,
    Integer,
    LargeBinary,
    Table,
    Text,
    func,
)

from qcd.store.tables.base import Instant, instrument, key, metadata, reference, required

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
    Index(None, "instrument", "taken_at"),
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
    Column("excluded_at", Instant),
    required("kind", Text),
    Column("control", Text),
    Column("found", Double),
    Column("range", Text),
    Index(None, "analyte_id", "time"),
)
Index("ix_readings_sample", func.lower(readings.c.sample))
