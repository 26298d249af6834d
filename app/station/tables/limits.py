"""How large a table may be, and the error for a table that cannot be read."""

from app.errors import InputError

MAX_FILE_BYTES = 50_000_000
MAX_UNPACKED_BYTES = 250_000_000
MAX_CELLS = 5_000_000
MAX_ROWS = 1_100_000  # above a full Excel sheet


class TableError(InputError):
    """A table is wrong. The message names the file and, where there is one, the line, column and value."""


def too_large(name: str, limit: str) -> TableError:
    return TableError(f"{name} is too large: the limit is {limit}. Split it, or leave out columns that are not needed.")
