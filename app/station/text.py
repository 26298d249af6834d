"""Bytes as people save them, to text."""

import codecs
import re

from app.errors import InputError

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]
_SAMPLE_BYTES = 200_000
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """The text of a file, with `\\n` line ends and no byte-order mark. `name` is what errors call the file.

    `encoding` names the code page of a file that has no mark; without it, the bytes decide.
    """
    chosen = next((marked for mark, marked in _MARKS if data.startswith(mark)), None) or encoding or _detect(data)
    try:
        text = data.decode(chosen)
    except LookupError:
        raise InputError(f"{chosen!r} is not an encoding. Give one such as utf-8 or cp1250.") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(chosen, "replace").count("\n") + 1
        raise InputError(
            f"{name}, line {line}: byte 0x{data[error.start]:02X} is not {chosen} text. Save the file as UTF-8."
        ) from None
    # Old programs end a file with Ctrl-Z, and some double the carriage return.
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"{name} is not a text file: line {line} holds binary data. Save it as UTF-8 text.")
    return text


def _detect(data: bytes) -> str:
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    if data.isascii():
        return "utf-8"
    sample = b"\n".join(line for line in data.splitlines() if not line.isascii())[:_SAMPLE_BYTES]
    as_utf8 = sample.decode("utf-8", "surrogateescape")
    broken = len(re.findall("[\udc80-\udcff]", as_utf8))
    # UTF-8 with a few stray bytes is still UTF-8: an error at that line beats garbling every other accent.
    if len(re.findall("[^\x00-\x7f]", as_utf8)) >= 2 * broken:
        return "utf-8"
    return _code_page(sample)


def _code_page(sample: bytes) -> str:
    """Western European, unless the bytes show otherwise. Statistics alone misjudge a file with one degree sign."""
    if re.search(rb"[\x80-\xff]{4}", sample):  # whole words outside ASCII
        from charset_normalizer import from_bytes  # slow to import, and seldom needed

        if match := from_bytes(sample, cp_isolation=_OTHER_SCRIPTS).best():
            return match.encoding
    for degree, code_page in ((b"\xb0", "cp1252"), (b"\xf8", "cp850"), (b"\xa1", "mac_roman")):
        if re.search(degree + rb"[CF]\b", sample):
            return code_page
    return "cp1252"
