"""Finds the public test suites, which live outside the repository."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def missing(reason):
    """Skips a test for want of something that CI must have; there it fails instead."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def suite(name):
    folder = Path(os.environ.get("MEDIATOR_SUITES", ROOT.parent / "shared" / "suites")) / name
    if not folder.exists():
        missing(f"the public suite `{name}` is not there; set MEDIATOR_SUITES to the folder that holds it")
    return folder
