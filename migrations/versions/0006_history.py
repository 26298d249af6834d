"""Recorded values: their tags, the newest pieces, and blocks of samples and roll-ups."""

import sqlalchemy as sa
from alembic import op

revision = "history"
down_revision = "alarms"


def upgrade() -> None:
    op.create_table(
        "history_tag",
        sa.Column("station", sa.String, primary_key=True),
        sa.Column("subject", sa.String, primary_key=True),
        sa.Column("name", sa.String, primary_key=True),
        sa.Column("title", sa.String, nullable=False),
        sa.Column("kind", sa.String),
    )
    op.create_table(
        "history_piece",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
        sa.Column("station", sa.String, nullable=False),
        sa.Column("subject", sa.String, nullable=False),
        sa.Column("start_ms", sa.BigInteger, nullable=False),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
    op.create_index("ix_history_piece_period", "history_piece", ["station", "subject", "start_ms"])
    op.create_table(
        "history_block",
        sa.Column("station", sa.String, primary_key=True),
        sa.Column("step_s", sa.Integer, primary_key=True),
        sa.Column("subject", sa.String, primary_key=True),
        sa.Column("start_ms", sa.BigInteger, primary_key=True),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
