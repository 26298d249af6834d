"""Analyzer runs and tuning versions of reciprocating units."""

import sqlalchemy as sa
from alembic import op

revision = "analyzer"
down_revision = "people"


def upgrade() -> None:
    for name, more in (("analyzer_run", [sa.Column("open_lock", sa.String)]), ("tuning_version", [])):
        op.create_table(
            name,
            sa.Column("station", sa.String, primary_key=True),
            sa.Column("unit", sa.String, primary_key=True),
            sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
            sa.Column("document", sa.JSON, nullable=False),
            *more,
        )
