"""Station files that are being worked on in the browser, with their tables."""

import sqlalchemy as sa
from alembic import op

revision = "setup_drafts"
down_revision = "stations"


def upgrade() -> None:
    op.create_table(
        "setup_draft",
        sa.Column("id", sa.String, primary_key=True),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("station", sa.String),
        sa.Column("base", sa.Integer),
        sa.Column("name", sa.String, nullable=False),
        sa.Column("text", sa.String, nullable=False),
        sa.Column("notes", sa.JSON, nullable=False),
        sa.Column("is_changed", sa.Boolean, nullable=False),
        sa.Column("started_by", sa.String, nullable=False),
        sa.Column("by", sa.String, nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
    )
    op.create_table(
        "setup_table",
        sa.Column("draft", sa.String, primary_key=True),
        sa.Column("path", sa.String, primary_key=True),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
