"""Whatever users type, a record is one line of the log."""

import json
import logging
import subprocess
import sys

from hypothesis import example, given
from hypothesis import strategies as st

from app.web.server.logs import JsonFormatter, TextFormatter


@given(st.text())
@example("x\r\n2026-01-01 00:00:00,000 INFO forged\u2028\x85\x1b[2J\u202e\ud800")
def test_users_text_cannot_start_a_line(text):
    failure = (ValueError, ValueError(text), None)
    record = logging.LogRecord("app", logging.ERROR, "", 0, "By %s", (text,), failure)
    first, *traceback = TextFormatter().format(record).splitlines()
    assert " ERROR By " in first
    assert all(line.startswith("  | ") for line in traceback)
    assert all(line.isprintable() for line in (first, *traceback))
    (line,) = JsonFormatter().format(record).splitlines()
    assert (json.loads(line)["message"], json.loads(line)["level"]) == (f"By {text}", "error")


LOST_IN_A_PIPELINE = """
import sys, psycopg
from app.web.server.logs import configure_logs
if sys.argv[2] == "configured":
    configure_logs("text")
else:
    import logging
    logging.basicConfig()
try:
    with psycopg.connect(sys.argv[1]) as connection, connection.pipeline():
        connection.execute("SELECT pg_terminate_backend(pg_backend_pid())").fetchall()
except psycopg.OperationalError:
    print("lost")
"""


def test_psycopg_adds_no_line_of_its_own_to_an_outage(postgres):
    command = [sys.executable, "-c", LOST_IN_A_PIPELINE, postgres.new_database()]
    plain, ours = (subprocess.run([*command, how], capture_output=True, text=True) for how in ("plain", "configured"))
    assert "error ignored" in plain.stderr
    assert (ours.stdout, ours.stderr) == ("lost\n", "")
