"""Keep what is slow to build and the same at every start, beside Python's own bytecode and on the same terms.

Whoever can write there can already change the program. Where nobody can, each start builds it again.
"""

import os
import sys
import threading
import zlib
from contextlib import suppress
from importlib.util import cache_from_source
from pathlib import Path

_FOLDER = Path(cache_from_source(__file__)).parent


def recall(name: str) -> bytes | None:
    """What was kept under this name; None if nothing was, or if it is damaged."""
    try:
        kept = _path(name).read_bytes()
    except OSError:
        return None
    return kept[4:] if kept[4:] and kept[:4] == _checksum(kept[4:]) else None


def is_writable() -> bool:
    return not sys.dont_write_bytecode and os.access(_FOLDER, os.W_OK)


def keep(name: str, content: bytes) -> None:
    """`name` must change with everything that the content depends on, other than the version of Python."""
    if not is_writable():
        return
    draft = _path(f"{name}.{os.getpid()}-{threading.get_ident()}")
    try:
        draft.write_bytes(_checksum(content) + content)
        draft.replace(_path(name))
    except OSError:
        with suppress(OSError):
            draft.unlink()


def _path(name: str) -> Path:
    return _FOLDER / f"{name}.{sys.implementation.cache_tag}.cache"


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4)
