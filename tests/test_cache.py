import sys

import jinja2
import pytest

from app import cache
from app.web.rendering.compiled_templates import CompiledTemplates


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


def test_a_template_is_compiled_again_only_when_it_has_changed(monkeypatch):
    def render(source):
        environment = jinja2.Environment(loader=jinja2.DictLoader({"a": source}), bytecode_cache=CompiledTemplates())
        return environment.get_template("a").render(n=2)

    assert [render("{{ n }}"), render("{{ n + 1 }}")] == ["2", "3"]
    monkeypatch.delattr(jinja2.Environment, "compile")
    assert render("{{ n + 1 }}") == "3"
