"""Runs the tools of other ecosystems."""

import os
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
# buf is installed beside this Python.
PATH = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])


def require(*tools):
    if missing := [tool for tool in tools if not shutil.which(tool, path=PATH)]:
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop(f"this needs {' and '.join(missing)}")


def run(command, folder):
    environment = {**os.environ, "PATH": PATH}
    return subprocess.run(
        command.split(), cwd=folder, env=environment, capture_output=True, text=True, timeout=900
    )
