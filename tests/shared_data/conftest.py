"""These tests read files of real users and tools from a `shared` directory beside the checkout, if there is one."""

import pytest
from support import SHARED


@pytest.fixture(autouse=True)
def needs_shared_data():
    if not (SHARED / "public").is_dir():
        pytest.skip("no shared data beside the checkout")
