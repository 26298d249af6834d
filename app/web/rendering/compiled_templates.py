"""Keep compiled templates from one start to the next: compiling those of a first page takes about a second."""

from pathlib import Path

import jinja2
from jinja2.bccache import Bucket

from app import cache


class CompiledTemplates(jinja2.BytecodeCache):
    def __init__(self) -> None:
        # The environment's options and the results of filters on constants are compiled in, so their source counts too.
        settings = [Path(__file__).with_name(name).read_text("utf-8") for name in ("templates.py", "formats.py")]
        self._compiler = "".join([jinja2.__version__, *settings])

    def get_source_checksum(self, source: str) -> str:
        return super().get_source_checksum(self._compiler + source)

    def load_bytecode(self, bucket: Bucket) -> None:
        if kept := cache.recall(f"template-{bucket.key}"):
            bucket.bytecode_from_string(kept)

    def dump_bytecode(self, bucket: Bucket) -> None:
        cache.keep(f"template-{bucket.key}", bucket.bytecode_to_string())
