"""The names of tags and values, and clauses, as people read them."""

import re
from collections.abc import Iterable


def words(name: str) -> str:
    """A tag's role or a value's key as a label, without the SI unit that ends it."""
    return re.sub(r"_(kg_s|j_kg|m3_s|m_s|pa|k|w|n|s|rpm|fraction)$", "", name).replace("_", " ").capitalize()


def sentence(text: str) -> str:
    """With a capital and a full stop, so that causes from anywhere can stand side by side."""
    return text and text[0].upper() + text[1:] + ("" if text[-1] in ".!?" else ".")


def sentences(clauses: Iterable[str]) -> str:
    return " ".join(map(sentence, clauses))
