"""A wheel, an sdist and a git URL of the last commit each install, and run outside the checkout."""

import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def run(*command, cwd, status=0):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    clone = tmp_path_factory.mktemp("clone")
    run("git", "clone", ROOT, clone, cwd=clone)
    run(sys.executable, "-m", "build", cwd=clone)
    (wheel,), (sdist,) = clone.glob("dist/*.whl"), clone.glob("dist/*.tar.gz")
    return {"wheel": wheel, "sdist": sdist, "git": f"git+{clone.as_uri()}"}


def test_the_wheel_is_typed(sources):
    names = zipfile.ZipFile(sources["wheel"]).namelist()
    for package in ("callcross", "callcross_server", "callcross_audit"):
        assert f"{package}/py.typed" in names
    assert "callcross/kernels/_book.pyi" in names


@pytest.mark.parametrize("form", ["wheel", "sdist", "git"])
def test_it_installs_and_runs(sources, form, tmp_path):
    tools = tmp_path / "venv/bin"
    run(sys.executable, "-m", "venv", tools.parent, cwd=tmp_path)
    run(tools / "pip", "install", "--no-compile", sources[form], cwd=tmp_path)
    files = ROOT / "examples/orders.csv", ROOT / "examples/trades-tampered.csv"
    run(tools / "callcross", "check", *files, "--report", "audit.html", cwd=tmp_path, status=1)
    assert "priority" in (tmp_path / "audit.html").read_text()
    assert "--listen" in run(tools / "callcross-server", "--help", cwd=tmp_path)
    run(tools / "python", "-c", "from callcross_server import Client", cwd=tmp_path)
