"""The alarm journal."""

import sqlalchemy as sa
from alembic import op

revision = "alarms"
down_revision = "centrifugal"

_TEXTS = ("station", "subject", "title", "key", "occurrence", "event", "priority", "message", "by", "comment")


def upgrade() -> None:
    op.create_table(
        "alarm_event",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        *(sa.Column(name, sa.String, nullable=False) for name in _TEXTS),
        sa.Column("annunciated", sa.Boolean, nullable=False),
    )
    op.create_index("ix_alarm_event_station_at", "alarm_event", ["station", "at"])
    op.create_index("ix_alarm_event_occurrence", "alarm_event", ["occurrence"])
