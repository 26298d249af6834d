"""`crosshead trust`: see which PLC certificates were refused, and decide about them."""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.options import DEFAULT_DATA_DIR, DatabaseUrl, DataDir
from app.cli.output import print_facts
from app.errors import InputError

if TYPE_CHECKING:
    from app.links.certificates.trust import ServerCertificate
    from app.operations.commissioning.certificates import PlcCertificate


def register(cli: typer.Typer) -> None:
    cli.command("trust")(trust)


def trust(
    fingerprint: Annotated[
        str | None,
        typer.Argument(metavar="[FINGERPRINT]", help="Its first 16 digits are enough. The thumbprint works too."),
    ] = None,
    revoke: Annotated[bool, typer.Option("--revoke", help="Stop trusting this certificate.")] = False,
    data: DataDir = DEFAULT_DATA_DIR,
    database_url: DatabaseUrl = None,
) -> None:
    """List the PLCs' certificates, or trust one. A running server follows within seconds."""
    if not data.is_dir():
        raise InputError(f"There is no data folder {data}. Give the server's --data.")
    if fingerprint is not None:
        _decide(data, database_url, fingerprint, revoke=revoke)
    elif revoke:
        raise InputError("Give the fingerprint of the certificate to revoke. `crosshead trust` lists them.")
    else:
        _list(data / "pki")


def _decide(data: Path, database_url: str | None, fingerprint: str, *, revoke: bool) -> None:
    from app.links.certificates.trust import find
    from app.operations.commissioning.certificates import decide
    from app.operations.people.names import command_line_actor
    from app.store.database import SQLITE_FILE, Database

    found = find(data / "pki", fingerprint)
    # `crosshead check --connect` meets a PLC before any server has made the database.
    is_new = database_url is None and not (data / SQLITE_FILE).exists()
    with closing(Database.open(data, database_url)) as database:
        _show(decide(database, data, command_line_actor(), found.fingerprint, trusted=not revoke))
    if is_new:
        print(f"Audited in a new database in {data}. If the server will use PostgreSQL, repeat with --database-url.")


def _list(pki_dir: Path) -> None:
    from app.links.certificates.identity import load_certificate, own_certificate_path
    from app.links.certificates.trust import list_certificates, thumbprint_of

    entries = list_certificates(pki_dir)
    for entry in entries:
        _show(entry)
    if (path := own_certificate_path(pki_dir)).exists():
        own = load_certificate(path)
        facts = [
            ("File", str(path)),
            ("Thumbprint", thumbprint_of(own)),
            ("Expires", f"{own.fields.not_valid_after_utc:%Y-%m-%d}"),
        ]
        print_facts("Crosshead's own certificate, for each PLC's trusted clients", facts)
    if not entries:
        print(f"No PLC certificates in {pki_dir}. One is listed once a link with security has tried to connect.")
    elif not all(entry.trusted for entry in entries):
        print("Compare a refused thumbprint with the one that the PLC shows, then run: crosshead trust FINGERPRINT")


def _show(entry: "ServerCertificate | PlcCertificate") -> None:
    # The subject comes from a server that nobody has vouched for yet, so it must not steer the terminal.
    subject = "".join(sign if sign.isprintable() else "?" for sign in entry.subject)
    facts = [
        ("Offered by", entry.offered_by),
        ("Fingerprint", entry.fingerprint),
        ("Thumbprint", entry.thumbprint),
        ("Expires", f"{entry.expires:%Y-%m-%d}"),
    ]
    print_facts(f"{'Trusted' if entry.trusted else 'Refused'}: {subject}", [fact for fact in facts if fact[1]])
