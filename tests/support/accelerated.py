"""A pytest plugin that runs a suite under accelerate(force=True), and prints the calls that flintibp answered."""

import pytest

import sympy_bridge

_CALLS = pytest.StashKey()


def pytest_configure(config):
    config.stash[_CALLS] = sympy_bridge.enable(force=True)


def pytest_terminal_summary(terminalreporter, config):
    terminalreporter.write_line(f"answered: {dict(sorted(config.stash[_CALLS].items()))}")
