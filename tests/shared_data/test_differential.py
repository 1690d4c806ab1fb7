"""Published differential equations, entry by entry."""

import pytest
from support.differential import PUBLISHED, derive_and_compare


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * ("triple" in name)) for name in PUBLISHED]
)
def test_published_system(name):
    derive_and_compare(name)
