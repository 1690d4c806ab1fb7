"""A pytest plugin that runs a suite under accelerate(force=True), and prints the calls that flintibp answered."""

import sympy_bridge

calls = sympy_bridge.enable(force=True)


def pytest_terminal_summary(terminalreporter):
    terminalreporter.write_line(f"answered: {dict(sorted(calls.items()))}")
