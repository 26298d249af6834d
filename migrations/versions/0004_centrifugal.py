"""Deviations from a centrifugal unit's map, and evaluations of historian exports."""

import sqlalchemy as sa
from alembic import op

revision = "centrifugal"
down_revision = "analyzer"


def upgrade() -> None:
    op.create_table(
        "map_deviation",
        sa.Column("station", sa.String, primary_key=True),
        sa.Column("unit", sa.String, primary_key=True),
        sa.Column("at", sa.DateTime(timezone=True), primary_key=True),
        sa.Column("efficiency_deviation", sa.Float, nullable=False),
        sa.Column("head_deviation", sa.Float, nullable=False),
    )
    op.create_table(
        "evaluation",
        sa.Column("id", sa.String, primary_key=True),
        sa.Column("station", sa.String, nullable=False),
        sa.Column("unit", sa.String, nullable=False),
        sa.Column("file", sa.String, nullable=False),
        sa.Column("by", sa.String, nullable=False),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("heard_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("state", sa.String, nullable=False),
        sa.Column("rows", sa.Integer, nullable=False),
        sa.Column("rows_done", sa.Integer, nullable=False),
        sa.Column("statuses", sa.JSON, nullable=False),
        sa.Column("error", sa.String, nullable=False),
    )
    op.create_table(
        "evaluation_result",
        sa.Column("id", sa.String, sa.ForeignKey("evaluation.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("csv_gzip", sa.LargeBinary, nullable=False),
        sa.Column("points", sa.JSON, nullable=False),
    )
