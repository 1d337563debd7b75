"""Withdrawn files, the keys that a file was read by, what measured it, and an instrument's earlier names."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

TIME = sa.BigInteger()


def upgrade() -> None:
    op.add_column("files", sa.Column("withdrawn_at", TIME, nullable=True))
    op.add_column("files", sa.Column("former_keys", sa.JSON(), nullable=True))
    op.add_column("files", sa.Column("origins", sa.JSON(), nullable=True))
    op.create_index("ix_files_instrument_path", "files", ["instrument", "path"])
    op.add_column("readings", sa.Column("withdrawn_at", TIME, nullable=True))
    op.add_column("instruments", sa.Column("source", sa.JSON(), nullable=True))
    op.add_column("instruments", sa.Column("former_names", sa.JSON(), nullable=True))
