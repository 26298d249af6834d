"""Bytes as people save them, to text."""

import codecs
import re

from app.errors import InputError
from app.station.text.code_pages import likely_code_pages

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_SAMPLE_BYTES = 200_000
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """The text of a file, with `\\n` line ends and no byte-order mark. `name` is what errors call the file.

    `encoding` names the code page of a file that has no mark; without it, the bytes decide.
    """
    chosen = encoding_of(data, name, encoding)
    try:
        text = data.decode(chosen)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(chosen, "replace").count("\n") + 1
        raise InputError(
            f"{name}, line {line}: byte 0x{data[error.start]:02X} is not {chosen} text. Save the file as UTF-8."
        ) from None
    except (LookupError, ValueError):
        raise InputError(f"{chosen[:40]!r} is not an encoding. Give one such as utf-8 or cp1250.") from None
    # Old programs end a file with Ctrl-Z, and some double the carriage return.
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"{name} is not a text file: line {line} holds binary data. Save it as UTF-8 text.")
    return text


def encoding_of(data: bytes, name: str, encoding: str | None = None) -> str:
    """What `decode` reads the file as."""
    return next((marked for mark, marked in _MARKS if data.startswith(mark)), None) or encoding or _detect(data, name)


def _detect(data: bytes, name: str) -> str:
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    if data.isascii():
        return "utf-8"
    sample = b"\n".join(line for line in data.splitlines() if not line.isascii())
    if len(sample) > _SAMPLE_BYTES:  # at a line's end, so as not to cut a character in two
        sample = sample[:_SAMPLE_BYTES].rpartition(b"\n")[0] or sample[:_SAMPLE_BYTES]
    as_utf8 = sample.decode("utf-8", "surrogateescape")
    broken = len(re.findall("[\udc80-\udcff]", as_utf8))
    # UTF-8 with a few stray bytes is still UTF-8: an error at that line beats garbling every other accent.
    if len(re.findall("[^\x00-\x7f]", as_utf8)) >= 2 * broken:
        return "utf-8"
    likeliest, *others = likely_code_pages(sample)
    if others:
        line = next(number for number, each in enumerate(data.splitlines(), 1) if not each.isascii())
        raise InputError(f"{name}, line {line}: the text could be {likeliest} or {others[0]}. Save the file as UTF-8.")
    return likeliest
