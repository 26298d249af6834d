"""The log on standard error, as text or as one JSON object a line. In neither can users' text start a line."""

import asyncio
import json
import logging
from datetime import UTC, datetime
from typing import Literal

LogFormat = Literal["text", "json"]


def configure_logs(log_format: LogFormat) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter() if log_format == "json" else TextFormatter())
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    logging.captureWarnings(True)
    logging.getLogger("app").setLevel(logging.INFO)
    logging.getLogger("uvicorn.error").addFilter(_is_a_fault)
    logging.getLogger("psycopg").addFilter(_is_news)


def _is_news(record: logging.LogRecord) -> bool:
    """Behind PgBouncer, psycopg remarks on every retry of an outage that Crosshead has logged once."""
    return not str(record.msg).startswith("error ignored")


def _is_a_fault(record: logging.LogRecord) -> bool:
    """A request that was still waiting at shutdown is cancelled, which uvicorn would log as a crash."""
    return not (record.exc_info and isinstance(record.exc_info[1], asyncio.CancelledError))


class TextFormatter(logging.Formatter):
    """Only a record starts in the first column; a traceback's lines follow it behind a bar."""

    def format(self, record: logging.LogRecord) -> str:
        lines = [f"{self.formatTime(record)} {record.levelname} {record.getMessage()}"]
        if record.exc_info:
            lines += [f"  | {line}" for line in self.formatException(record.exc_info).split("\n")]
        return "\n".join(map(_printable, lines))


class JsonFormatter(logging.Formatter):
    """`extra={"fields": {...}}` adds keys."""

    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry | getattr(record, "fields", {}), default=str)


def _printable(text: str) -> str:
    """Line breaks, a terminal's control codes and marks of direction are spelt out."""
    return "".join(each if each.isprintable() else each.encode("unicode_escape").decode() for each in text)
