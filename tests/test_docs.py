"""The manual's links lead somewhere, and the `crosshead` command understands every command line in it."""

import re
import shlex

import pytest
import typer

from app.cli.main import _commands
from tests.support.paths import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
CODE = re.compile(r"```.*?```", re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", CODE.sub("", page.read_text(encoding="utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def command_lines():
    for page in PAGES:
        for block in CODE.findall(page.read_text(encoding="utf-8")):
            yield from re.findall(
                r"(?:^|\$ |\$\(|bin/|web )crosshead ([a-z][^)\n]*)", block.replace("\\\n", " "), re.MULTILINE
            )


def test_every_link_leads_to_a_page_and_a_heading():
    broken = []
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", CODE.sub("", page.read_text("utf-8"))):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert broken == []


@pytest.fixture(scope="module")
def cli():
    return typer.main.get_command(_commands())


@pytest.mark.parametrize("line", sorted(set(command_lines())))
def test_the_command_line_is_understood(cli, line):
    command, words = cli, shlex.split(line, comments=True)
    while hasattr(command, "commands"):
        command = command.commands[words.pop(0)]
    assert command.make_context("crosshead", words).args == []  # a wrong or missing option raises
