"""The recorded releases: one folder each, named by its commit."""

import json
import lzma
from pathlib import Path

HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/migrations.json"))


def read(path):
    data = path.read_bytes()
    return json.loads(lzma.decompress(data) if path.suffix == ".xz" else data)


def write(path, document):
    """A file that is not packed has a line for each top-level key, so that it can be searched."""
    if path.suffix == ".xz":
        path.write_bytes(lzma.compress(json.dumps(document, separators=(",", ":")).encode()))
    else:
        lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in document.items())
        path.write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")
