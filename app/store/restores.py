"""The mark by which running processes learn that the database was restored under them."""

from sqlmodel import Field, SQLModel


class LastRestore(SQLModel, table=True):
    """No row, or one whose id is new at each restore."""

    __tablename__ = "last_restore"

    id: str = Field(primary_key=True)
