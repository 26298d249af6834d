import os
import subprocess
import sys

import pytest

from tests.support.paths import ROOT
from tests.support.running.command import crosshead
from tests.support.station_files import edited


def test_help_lists_the_commands():
    status, out, _ = crosshead("--help")
    assert status == 0
    assert {"check", "steps"} <= set(out.split())


@pytest.mark.parametrize(
    ("arguments", "said"),
    [(["chek"], "check"), (["check"], "FILE"), (["check", "x", "--jsn"], "--json"), (["steps", "x"], "--unit")],
)
def test_a_usage_error_is_bad_input(arguments, said):
    status, out, err = crosshead(*arguments)
    assert (status, out) == (2, "")
    assert said in err


def test_finding_the_commands_imports_no_heavy_library():
    code = "import sys, app.cli.main as m; m._commands(); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert not {"pint", "numpy", "scipy", "fastapi", "asyncua", "sqlalchemy"} & set(modules.split())


def test_a_terminal_that_lacks_a_sign_still_gets_the_result(tmp_path):
    (tmp_path / "north.toml").write_text(edited(('"North"', '"Север"')), encoding="utf-8")
    done = subprocess.run(
        [sys.executable, "-m", "app", "check", tmp_path / "north.toml"],
        cwd=ROOT,
        env={**os.environ, "PYTHONIOENCODING": "ascii"},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.endswith("is valid.\n")
