"""Fixtures for every test: the real auctions, and the scale and counts of `make verify`."""

import os
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
COUNTS = Counter()

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--full", action="store_true", help="run all of each test, not a slice")


@pytest.fixture(scope="session")
def full(request):
    return request.config.getoption("--full")


@pytest.fixture(scope="session")
def counts():
    """What was verified, by label; a full run prints it."""
    return COUNTS


@pytest.fixture(scope="session")
def data():
    """The real auctions, which are not ours to distribute."""
    if not DATA.is_dir():
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("the real auctions are not in ../shared/data")
    return DATA


def pytest_terminal_summary(terminalreporter, config):
    if config.getoption("--full"):
        terminalreporter.section("verified")
        for label, count in COUNTS.items():
            terminalreporter.line(f"{count:>14,}  {label}")
