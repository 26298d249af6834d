"""The line ends and byte-order mark of a station's file."""

import sqlalchemy as sa
from alembic import op

revision = "saved_as"
down_revision = "setup_drafts"


def upgrade() -> None:
    op.add_column("station_file", sa.Column("saved_as", sa.String))
    op.add_column("station_draft", sa.Column("saved_as", sa.String))
