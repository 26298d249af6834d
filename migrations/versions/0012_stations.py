"""The tables of each version of a station file, added and retired stations, and links for the first admin."""

import sqlalchemy as sa
from alembic import op

revision = "stations"
down_revision = "sign_on"


def upgrade() -> None:
    op.add_column("station_file", sa.Column("tables", sa.JSON))
    op.add_column("station_draft", sa.Column("tables", sa.JSON))
    op.create_table(
        "station_table",
        sa.Column("station", sa.String, primary_key=True),
        sa.Column("digest", sa.String, primary_key=True),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "station_entry",
        sa.Column("station", sa.String, primary_key=True),
        sa.Column("name", sa.String, nullable=False),
        sa.Column("path", sa.String),
        sa.Column("added", sa.Boolean, nullable=False),
        sa.Column("demo", sa.Boolean, nullable=False),
        sa.Column("retired_at", sa.DateTime(timezone=True)),
        sa.Column("retired_by", sa.String, nullable=False),
        sa.Column("retired_reason", sa.String, nullable=False),
    )
    op.create_table(
        "first_admin_link",
        sa.Column("secret_hash", sa.String, primary_key=True),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=False),
    )
