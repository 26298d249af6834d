"""The passwords that an admin typed into a link's form.

Each is a file beside the certificates, for the server's user alone. The station file names it by a random
`password_id`, so its text, versions and audit entries hold nothing to guess a password from. A password is given out
only for the address and the user that it was typed for.
"""

import json
import os
import secrets
from pathlib import Path

from app.errors import InputError
from app.links.errors import SetupError
from app.station.links.link import Link

# Backups leave out what starts with a dot, and they hold no other system's password.
_FOLDER = ".passwords"
_MEND = "An admin can type it under Set-up, PLC link"


def keep_password(pki_dir: Path, url: str, username: str, password: str) -> str:
    """Returns its id. Earlier ones stay, for the version in force and for a roll-back."""
    folder, password_id = pki_dir / _FOLDER, secrets.token_hex(8)
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with open(folder / password_id, "x", encoding="utf-8", opener=_for_owner) as file:
            json.dump({"url": url, "username": username, "password": password}, file)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise InputError(f"The password cannot be kept in {folder}: {error.strerror}.") from error
    return password_id


def password_of(link: Link, pki_dir: Path) -> str | None:
    """From whichever source the link names, read afresh each time."""
    if not link.username:
        return None
    if link.password_id is None:
        return link.password()
    try:
        kept = json.loads((pki_dir / _FOLDER / link.password_id).read_bytes())
        typed_for, password = (kept["url"], kept["username"]), str(kept["password"])
    except (OSError, ValueError, LookupError, TypeError):
        raise SetupError(f"the password of {link.username} is not in this computer's data folder. {_MEND}") from None
    if typed_for != (link.url, link.username):
        raise SetupError(f"the link's password was typed for another address or user. {_MEND}")
    return password


def _for_owner(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)
