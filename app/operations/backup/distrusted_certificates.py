"""A certificate that somebody has distrusted stays so through a restore, as a revoked token does."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import PurePosixPath

from sqlmodel import Session, col, select

from app.store.audit import AuditEntry

_TRUST, _DISTRUST = "certificate.trust", "certificate.distrust"


def distrusted(session: Session) -> dict[str, AuditEntry]:
    """By fingerprint, the entry of each certificate whose last decision was to distrust it."""
    decisions = select(AuditEntry).where(col(AuditEntry.action).in_((_TRUST, _DISTRUST)), AuditEntry.outcome == "done")
    last = {entry.subject or "": entry for entry in session.exec(decisions.order_by(col(AuditEntry.id)))}
    return {
        fingerprint: AuditEntry(**entry.model_dump(exclude={"id"}))
        for fingerprint, entry in last.items()
        if entry.action == _DISTRUST
    }


def keep_on_record(session: Session, before: Mapping[str, AuditEntry]) -> None:
    """Add the decisions that the restored audit trail lacks, so that the next restore knows of them too."""
    restored = distrusted(session)
    session.add_all(entry for fingerprint, entry in before.items() if fingerprint not in restored)


def without_trust(files: Mapping[str, bytes], fingerprints: Collection[str]) -> dict[str, bytes]:
    """An archive's certificate files, with these moved from the trusted to the refused ones."""
    from app.links.certificates.trust import fingerprint_of, parse_certificate

    moved = dict(files)
    for name, data in files.items():
        with suppress(ValueError):  # what is no certificate vouches for nobody
            if name.startswith("pki/trusted/") and (found := fingerprint_of(parse_certificate(data))) in fingerprints:
                moved[f"pki/rejected/{found}{PurePosixPath(name).suffix}"] = moved.pop(name)
    return moved
