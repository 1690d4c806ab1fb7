"""Runs the command in a process of its own."""

import subprocess
import sys

from . import EXAMPLES

SUNRISE = EXAMPLES / "sunrise" / "system.kira.gz"
TTBAR = ["reduce", EXAMPLES / "ttbar", "--targets", EXAMPLES / "ttbar" / "targets"]


def command_line(*arguments):
    return [sys.executable, "-m", "flintibp", *map(str, arguments)]


def run(*arguments, status=0, **keywords):
    done = subprocess.run(command_line(*arguments), capture_output=True, text=True, **keywords)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done
