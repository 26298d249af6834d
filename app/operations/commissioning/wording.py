"""Text from a PLC or a browser, made fit for a terminal, a log line or a station file."""

import json


def printable(text: str) -> str:
    """On one line, and unable to steer a terminal."""
    return "".join(sign if sign.isprintable() else "?" for sign in text)


def toml_string(text: str) -> str:
    """In single quotes where it can be, which keep the double quotes of an S7 name as they are."""
    if text.isprintable() and "'" not in text:
        return f"'{text}'"
    signs = (
        json.dumps(sign, ensure_ascii=False)[1:-1] if sign.isprintable() else f"\\U{ord(sign):08X}" for sign in text
    )
    return f'"{"".join(signs)}"'
