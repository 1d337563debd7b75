"""Remember a pause that a message's receiver asked for."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("messages", sa.Column("not_before", sa.BigInteger()))
