"""People, sessions, API tokens, failed sign-ins and the installation's own secret."""

import secrets

import sqlalchemy as sa
from alembic import op

revision = "people"
down_revision = "base_tables"


def upgrade() -> None:
    moment = sa.DateTime(timezone=True)
    installation = op.create_table(
        "installation",
        sa.Column("id", sa.String, primary_key=True),
        sa.Column("secret", sa.String, nullable=False),
        sa.Column("access_revision", sa.Integer, nullable=False),
    )
    op.bulk_insert(installation, [{"id": secrets.token_hex(4), "secret": secrets.token_hex(32), "access_revision": 0}])
    op.create_table(
        "person",
        sa.Column("key", sa.String, primary_key=True),
        sa.Column("name", sa.String, nullable=False),
        sa.Column("role", sa.String, nullable=False),
        sa.Column("stations", sa.JSON),
        sa.Column("password_hash", sa.String, nullable=False),
        sa.Column("demo", sa.Boolean, nullable=False),
        sa.Column("created_at", moment, nullable=False),
    )
    op.create_table(
        "web_session",
        sa.Column("secret_hash", sa.String, primary_key=True),
        sa.Column("person", sa.String, sa.ForeignKey("person.key", ondelete="CASCADE"), index=True),
        sa.Column("demo_role", sa.String),
        sa.Column("created_at", moment, nullable=False),
        sa.Column("used_at", moment, nullable=False),
    )
    op.create_table(
        "api_token",
        sa.Column("id", sa.String, primary_key=True),
        sa.Column("secret_hash", sa.String, nullable=False, unique=True),
        sa.Column("name", sa.String, nullable=False),
        sa.Column("role", sa.String, nullable=False),
        sa.Column("stations", sa.JSON),
        sa.Column("demo", sa.Boolean, nullable=False),
        sa.Column("created_at", moment, nullable=False),
        sa.Column("created_by", sa.String, nullable=False),
        sa.Column("expires_at", moment),
        sa.Column("used_at", moment),
        sa.Column("revoked_at", moment),
    )
    op.create_table(
        "known_browser",
        sa.Column("secret_hash", sa.String, primary_key=True),
        sa.Column("person", sa.String, sa.ForeignKey("person.key", ondelete="CASCADE"), primary_key=True),
        sa.Column("used_at", moment, nullable=False),
    )
    op.create_table(
        "failed_sign_in",
        sa.Column("attempt", sa.String, primary_key=True),
        sa.Column("counter", sa.String, primary_key=True, index=True),
        sa.Column("name_hash", sa.String, nullable=False),
        sa.Column("at", moment, nullable=False),
    )
