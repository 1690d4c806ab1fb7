import pytest
from support import SHARED
from support.shared import is_right, operands, read_case

import sympy_bridge as sb

# Checking their long results takes seconds.
LONG = "trig_exp_solve", "chain_solve", "integer100_inv", "gaussian30_inv"
CASES = [
    pytest.param(path, id=path.stem, marks=[pytest.mark.slow] * (path.stem in LONG))
    for path in sorted(SHARED.glob("matrices/**/*.json"))
]


@pytest.mark.parametrize("path", CASES)
def test_a_right_result_directly_and_through_sympy(path):
    case, matrix = read_case(path)
    name, (first, *rest) = case["operation"], operands(case, matrix)
    options = {"rationalize": case["kind"] == "float"}
    assert sb.rank(matrix, **options) == case.get("expected_rank", matrix.rows)
    found = getattr(sb, name)(first, *rest, factor=path.stem == "blockdiag_det", **options)
    assert is_right(case, matrix, found)
    with sb.accelerate(**options):
        through_sympy = getattr(first, name)(*rest)
    assert through_sympy == found or is_right(case, matrix, through_sympy)
