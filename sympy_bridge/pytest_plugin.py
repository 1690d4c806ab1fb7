"""pytest options that switch a whole suite, such as --flintibp-mode=check."""

from typing import Any

from . import defaults


def pytest_addoption(parser: Any) -> None:
    group = parser.getgroup("flintibp")
    group.addoption("--flintibp-mode", choices=["fast", "reference", "check"], help="the mode of sympy_bridge's calls")
    group.addoption("--flintibp-seed", type=int, help="their seed, to repeat a failure")


def pytest_configure(config: Any) -> None:
    before = dict(defaults)
    given = {name: config.getoption(f"--flintibp-{name}") for name in ("mode", "seed")}
    defaults.update({name: value for name, value in given.items() if value is not None})

    def restore() -> None:
        defaults.clear()
        defaults.update(before)

    config.add_cleanup(restore)
