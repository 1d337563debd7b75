"""A calibration's model. Those of an existing record are lines."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.add_column("calibrations", sa.Column("model", sa.Text(), nullable=False, server_default="linear"))
    op.add_column(
        "calibrations", sa.Column("through_origin", sa.Boolean(), nullable=False, server_default=sa.false())
    )
    op.add_column("calibrations", sa.Column("curvature", sa.Double(), nullable=True))
