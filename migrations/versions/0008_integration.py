"""Answers kept under idempotency keys, and the mark that a restore leaves."""

import sqlalchemy as sa
from alembic import op

revision = "integration"
down_revision = "station_files"


def upgrade() -> None:
    op.create_table(
        "kept_answer",
        sa.Column("key", sa.String, primary_key=True),
        sa.Column("request", sa.String, nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False, index=True),
        sa.Column("answer", sa.LargeBinary),
    )
    op.create_table("last_restore", sa.Column("id", sa.String, primary_key=True))
