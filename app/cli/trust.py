"""`crosshead trust`: see which PLC certificates were refused, and decide about them."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.options import DEFAULT_DATA_DIR, DatabaseUrl, DataDir
from app.cli.output import print_facts
from app.cli.user import existing_database
from app.errors import InputError

if TYPE_CHECKING:
    from app.opcua.trust import ServerCertificate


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
    from app.opcua import trust as store
    from app.operations.actors import Right
    from app.operations.commands import Command, execute_blocking
    from app.operations.people.names import command_line_actor

    pki_dir = data / "pki"
    found = store.find(pki_dir, fingerprint)
    verb, change = ("distrust", store.distrust) if revoke else ("trust", store.trust)
    command = Command(
        command_line_actor(),
        Right.ADMINISTER,
        f"certificate.{verb}",
        f"{verb.capitalize()} the PLC certificate with thumbprint {found.thumbprint}",
        subject=found.fingerprint,
        data={"offered_by": found.offered_by},
    )
    with existing_database(data, database_url) as database:
        _show(execute_blocking(database, command, lambda _: change(pki_dir, found.fingerprint)))


def _list(pki_dir: Path) -> None:
    from app.opcua.identity import load_certificate, own_certificate_path
    from app.opcua.trust import list_certificates, thumbprint_of

    entries = list_certificates(pki_dir)
    for entry in entries:
        _show(entry)
    if (path := own_certificate_path(pki_dir)).exists():
        own = load_certificate(path)
        facts = [
            ("File", str(path)),
            ("Thumbprint", thumbprint_of(own)),
            ("Expires", f"{own.not_valid_after_utc:%Y-%m-%d}"),
        ]
        print_facts("Crosshead's own certificate, for each PLC's trusted clients", facts)
    if not entries:
        print(f"No PLC certificates in {pki_dir}. One is listed once a link with security has tried to connect.")
    elif not all(entry.trusted for entry in entries):
        print("Compare a refused thumbprint with the one that the PLC shows, then run: crosshead trust FINGERPRINT")


def _show(entry: "ServerCertificate") -> None:
    # The subject comes from a server that nobody has vouched for yet, so it must not steer the terminal.
    subject = "".join(sign if sign.isprintable() else "?" for sign in entry.subject)
    facts = [
        ("Offered by", entry.offered_by),
        ("Fingerprint", entry.fingerprint),
        ("Thumbprint", entry.thumbprint),
        ("Expires", f"{entry.expires:%Y-%m-%d}"),
    ]
    print_facts(f"{'Trusted' if entry.trusted else 'Refused'}: {subject}", [fact for fact in facts if fact[1]])
