"""A text's line ends and byte-order mark, which reading drops and a download must have again."""

import codecs

from app.station.text.decoding import encoding_of


def saved_as(data: bytes) -> str:
    """Of a file that `decode` reads. The words are a stored format: `bom`, `crlf`, both or none."""
    text = data.decode(encoding_of(data, "The file"))
    has = {"bom": text.startswith("\ufeff"), "crlf": 2 * text.count("\r\n") > text.count("\n")}
    return " ".join(word for word, is_so in has.items() if is_so)


def encode_as(text: str, saved: str | None) -> bytes:
    """As UTF-8, the only encoding that TOML allows."""
    words = (saved or "").split()
    if "crlf" in words:
        text = text.replace("\r\n", "\n").replace("\n", "\r\n")
    return (codecs.BOM_UTF8 if "bom" in words else b"") + text.encode()
