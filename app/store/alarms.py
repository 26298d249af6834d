"""The alarm journal: every alarm that came and went, and what people did about it."""

from datetime import datetime

import sqlalchemy as sa
from sqlmodel import Field, SQLModel


class AlarmEvent(SQLModel, table=True):
    __tablename__ = "alarm_event"
    __table_args__ = (sa.Index("ix_alarm_event_station_at", "station", "at"),)

    id: int | None = Field(default=None, primary_key=True)
    at: datetime
    station: str
    subject: str
    title: str  # the subject's name at the time
    key: str
    occurrence: str = Field(default="", index=True)  # shared by a raise, its acknowledgement and its clearing
    event: str
    priority: str
    message: str
    by: str = ""  # empty where no person acted
    comment: str = ""
    annunciated: bool = True  # False while the alarm was shelved or out of service
