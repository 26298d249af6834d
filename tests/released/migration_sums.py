"""Checksums of the migrations, the same whichever line ends a checkout has."""

import hashlib

from tests.support.paths import ROOT


def migration_sums():
    files = sorted((ROOT / "migrations" / "versions").glob("*.py"))
    return {path.name: hashlib.sha256(path.read_text(encoding="utf-8").encode()).hexdigest() for path in files}
