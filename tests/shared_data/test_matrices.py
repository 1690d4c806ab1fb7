import pytest
from support import SHARED
from support.shared import is_right, operands, read_case

import sympy_bridge as sb
from sympy_bridge.errors import EntryError

REFUSED = ["cosh_rref", "cos_nullspace"]


@pytest.mark.parametrize("path", sorted(SHARED.glob("matrices/*.json")), ids=lambda path: path.stem)
def test_a_right_result_or_a_refusal(path):
    case, matrix = read_case(path)
    call, options = getattr(sb, case["operation"]), {"rationalize": case["kind"] == "float"}
    if path.stem in REFUSED:
        with pytest.raises(EntryError, match="identity"):
            call(matrix)
    else:
        assert sb.rank(matrix, **options) == case["expected_rank"]
        assert is_right(case, matrix, call(*operands(case, matrix), **options))
