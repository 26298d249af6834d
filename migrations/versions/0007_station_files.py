"""Versions of station files, and uploads that wait to be applied."""

import sqlalchemy as sa
from alembic import op

revision = "station_files"
down_revision = "history"


def upgrade() -> None:
    version = [
        sa.Column("digest", sa.String, nullable=False),
        sa.Column("origin", sa.String, nullable=False),
        sa.Column("restores", sa.Integer),
        sa.Column("confined", sa.Boolean, nullable=False),
        sa.Column("reason", sa.String, nullable=False),
        sa.Column("trouble", sa.String, nullable=False),
    ]
    draft = [
        sa.Column("file", sa.String, nullable=False),
        sa.Column("replaces", sa.Integer, nullable=False),
        sa.Column("applied_as", sa.Integer),
    ]
    for name, more in (("station_file", version), ("station_draft", draft)):
        op.create_table(
            name,
            sa.Column("station", sa.String, primary_key=True),
            sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
            sa.Column("text", sa.String, nullable=False),
            sa.Column("at", sa.DateTime(timezone=True), nullable=False),
            sa.Column("by", sa.String, nullable=False),
            *more,
        )
