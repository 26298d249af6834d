"""Put a release's stored records in place, and serve its stations on them."""

import lzma
import re
import shutil
import socket
import sqlite3
import subprocess
import zipfile
from contextlib import closing, contextmanager

import psycopg

from tests.prepare import postgres_folder
from tests.released.folders import read
from tests.support.running.command import crosshead
from tests.support.running.product import Product

SQLITE_FILE = "crosshead.sqlite3"


def dump_file(stored, database_url):
    return stored / ("postgresql.sql.xz" if database_url else "sqlite.sql.xz")


def dump_database(data, database_url):
    """Plain SQL, without comments and psql's own commands, which tell of the server and not of the records."""
    if database_url is None:
        with closing(sqlite3.connect(data / SQLITE_FILE)) as connection:
            return "\n".join(connection.iterdump())
    command = [postgres_folder() / "pg_dump", "--inserts", "--no-owner", "--no-privileges", database_url]
    text = subprocess.run(command, check=True, capture_output=True, encoding="utf-8").stdout
    _, first, rest = text.partition("CREATE ")
    return "SET client_encoding = 'UTF8';\n" + re.sub(r"(?m)^(--\n-- .*\n--\n|\\unrestrict .*\n)", "", first + rest)


def put_database(stored, data, database_url):
    """The database and the certificates as the release left them, untouched by this build."""
    script = lzma.decompress(dump_file(stored, database_url).read_bytes()).decode()
    with zipfile.ZipFile(stored / "backup.zip") as archive:
        archive.extractall(data, [name for name in archive.namelist() if name.startswith("pki/")])
    if database_url is None:
        with closing(sqlite3.connect(data / SQLITE_FILE)) as connection:
            connection.executescript(script)
    else:
        with psycopg.connect(database_url) as connection:
            connection.execute(script)


def restore_backup(stored, data, database_url):
    store = ["--data", data, *(["--database-url", database_url] if database_url else [])]
    outcome = crosshead("restore", stored / "backup.zip", "--yes", *store)
    assert outcome.status == 0, outcome.err


@contextmanager
def serving(stored, put, folder, database_url=None, env=None):
    """`put` is one of the two above. The links lead to a port that is held here and refuses them."""
    put(stored, folder / "data", database_url)
    stations = shutil.copytree(stored.parent / "stations", folder / "stations")
    with socket.socket() as no_plc:
        no_plc.bind(("127.0.0.1", 0))
        url = f"opc.tcp://127.0.0.1:{no_plc.getsockname()[1]}"
        files = [stations / f"{station}.toml" for station in read(stored / "simulated-shift.json")["stations"]]
        for file in files:
            file.write_text(with_link(file.read_text(encoding="utf-8"), url), encoding="utf-8")
        with Product(folder, "serve", *files, database_url=database_url, env=env) as product:
            yield product


def with_link(text, url):
    return re.sub(r"opc\.tcp://[\w.]+:\d+", url, text)
