import pytest


@pytest.fixture
def pki_dir(tmp_path):
    return tmp_path / "pki"
