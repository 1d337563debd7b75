"""A verdict for each sample result, and the failures within an incident."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

_TEXTS = {
    "readings": ("annotation", "assessment", "flags", "reason", "verdict"),
    "suspects": ("cause",),
    "incidents": ("advice",),
}


def upgrade() -> None:
    for table, columns in _TEXTS.items():
        for column in columns:
            op.add_column(table, sa.Column(column, sa.Text(), nullable=True))
    op.add_column("readings", sa.Column("replaced_by", sa.BigInteger(), nullable=True))
    op.add_column("analytes", sa.Column("assessed", sa.Boolean(), nullable=True))
    op.add_column("incidents", sa.Column("faults", sa.JSON(), nullable=True))
    op.add_column("incidents", sa.Column("told_faults", sa.JSON(), nullable=True))
    to_rerun = sa.text(
        "verdict IN ('suspect', 'unchecked') OR (verdict = 'qualified' AND \"range\" = 'above')"
    )
    op.create_index(
        "ix_readings_to_rerun", "readings", ["time"], sqlite_where=to_rerun, postgresql_where=to_rerun
    )
