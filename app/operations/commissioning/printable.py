"""Text from a PLC or a browser, made fit for a terminal or a log line."""


def printable(text: str) -> str:
    """On one line, and unable to steer a terminal."""
    return "".join(sign if sign.isprintable() else "?" for sign in text)
