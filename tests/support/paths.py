"""Where the checkout and the reference material are."""

from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"
CACHE = ROOT / ".cache"


def shared(relative):
    """A path in the reference material beside the checkout. Skips the test where there is none."""
    if not SHARED.is_dir():
        pytest.skip("needs the reference material in ../shared")
    return SHARED / relative
