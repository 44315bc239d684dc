"""Each test runs in a folder of its own, so messages name files as a user would type them."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from callcross_audit._cli import main


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def examples():
    return Path(__file__).resolve().parents[2] / "examples"


@pytest.fixture
def command():
    """Runs `callcross`. With `--format json`, the result's `json` is what it printed."""

    def run(*arguments, **options):
        words = [str(argument) for argument in arguments]
        result = CliRunner().invoke(main, words, catch_exceptions=False, **options)
        assert "Traceback" not in result.stderr, result.stderr
        if "json" in words:
            result.json = json.loads(result.stdout)
        return result

    return run
