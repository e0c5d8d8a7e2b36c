"""What a test needs from the machine. Where it is missing the test skips, but under CI it fails."""

import os
import shutil
from pathlib import Path

import pytest

PROJECT = Path(__file__).resolve().parents[2]


def missing(reason):
    if os.environ.get("CI", "").lower() == "true":
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)


def shared_data(relative):
    """Return a path in the public test sets, which stand beside the checkout."""
    path = PROJECT.parent / "shared" / "data" / relative
    if not path.exists():
        missing(f"../shared/data/{relative} is not there")
    return path


def program(name):
    path = shutil.which(name) or shutil.which(name, path="/usr/sbin")
    if path is None:
        missing(f"{name} is not installed")
    return path
