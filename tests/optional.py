"""Tests that need something which the README's test command does not install."""

import os

import pytest


def lacking(what, switch="ACOUBAL_REQUIRE"):
    """Skip the test, or fail it if the environment sets `switch` to 1."""
    give_up = pytest.fail if os.environ.get(switch) == "1" else pytest.skip
    give_up(f"needs {what}")
