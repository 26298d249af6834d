"""The names of tags and values as people read them."""

import re


def words(name: str) -> str:
    """A tag's role or a value's key as a label, without the SI unit that ends it."""
    return re.sub(r"_(kg_s|j_kg|m3_s|m_s|pa|k|w|n|s|rpm|fraction)$", "", name).replace("_", " ").capitalize()
