"""Daily reports as they were written, and who signed them."""

from sqlalchemy import JSON, Column, Date, Index, Integer, LargeBinary, Table, Text, UniqueConstraint

from qcd.store.tables.base import Instant, key, metadata, reference, required
from qcd.store.tables.results import readings

reports = Table(
    "reports",
    metadata,
    key(),
    required("day", Date),
    required("version", Integer),
    Column(
        "scheduled_for", Date, unique=True, doc="The day again, on the one version that the service wrote."
    ),
    required("written_at", Instant),
    required("until", Instant, doc="The day's end, or the time of writing if that was earlier."),
    required("status", Text, doc="Of the gravest matter in it: a state, or info."),
    required("headline", Text),
    required("checksum", Text, doc="SHA-256 of the HTML."),
    required("sheets", JSON, doc="The ids of the `calibrations` and `studies` that it links to."),
    required("html", LargeBinary, doc="UTF-8, zlib."),
    UniqueConstraint("day", "version"),
)

sign_offs = Table(
    "sign_offs",
    metadata,
    key(),
    reference("report_id", "reports", index=True),
    required("time", Instant),
    required("who", Text),
    Column("comment", Text),
)

# A chart shows its few excluded results, and must not read years of samples to find them.
EXCLUDED = readings.c.excluded_at.is_not(None)
Index(
    "ix_readings_excluded",
    readings.c.analyte_id,
    readings.c.time,
    sqlite_where=EXCLUDED,
    postgresql_where=EXCLUDED,
)
