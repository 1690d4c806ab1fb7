import pytest
from support import families

import flintibp


@pytest.fixture(scope="session")
def system():
    return flintibp.generate(families.double_box(), ["db[1,1,1,1,1,1,1,-2,-1]"])


@pytest.fixture(scope="session")
def solve(system):
    return lambda **options: flintibp.solve(system, ["db[1,1,1,1,1,1,1,-2,-1]"], **options)


@pytest.fixture(scope="session")
def expected(solve):
    return dict(solve())
