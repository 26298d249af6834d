import pytest

from app.engines.recip.frame import _prepared, _shared


@pytest.fixture(autouse=True)
def _machines_are_prepared_afresh():
    """The shared machines' checks are built once and kept, which would hide a mutant of the code that builds them."""
    _prepared.clear()
    _shared.clear()
