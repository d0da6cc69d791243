"""Tests that need something which the README's test command does not install."""

import os

import pytest


def lacking(what):
    """Skip the test, or fail it if ACOUBAL_REQUIRE=1."""
    give_up = pytest.fail if os.environ.get("ACOUBAL_REQUIRE") == "1" else pytest.skip
    give_up(f"needs {what}")
