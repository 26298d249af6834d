import sys

import pytest

from app import cache


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_FOLDER", tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    return tmp_path


@pytest.mark.parametrize("length", [0, 4, 8])
def test_what_was_kept_comes_back_whole_or_not_at_all(folder, length):
    cache.keep("nodes", b"many nodes")
    assert (cache.recall("nodes"), cache.recall("other")) == (b"many nodes", None)
    [file] = folder.iterdir()
    file.write_bytes(file.read_bytes()[:length])
    assert cache.recall("nodes") is None


def test_nothing_is_kept_where_bytecode_cannot_or_may_not_be(folder, monkeypatch):
    monkeypatch.setattr(cache, "_FOLDER", folder / "missing")
    cache.keep("nodes", b"many nodes")
    monkeypatch.setattr(cache, "_FOLDER", folder)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    cache.keep("nodes", b"many nodes")
    assert not list(folder.iterdir())
