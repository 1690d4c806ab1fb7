import pytest

from flintibp import CheckError
from flintibp.matrices import Matrix, find_flaw, operations, rref
from flintibp.solving.solution import Solution

MATRIX = Matrix.from_lists([["d", 1, "s", 2], [1, "d", 0, "1/s"], ["d+1", "d+1", "s", "2+1/s"]])
(_, FIRST), (_, SECOND) = rref(MATRIX).items()
ONE = FIRST[0]


def test_the_true_result_has_no_flaw():
    assert find_flaw(MATRIX, [FIRST, SECOND]) is None


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        ([FIRST | {2: FIRST[2] + 1}, SECOND], "not a sum"),
        ([FIRST], "not a sum"),
        ([], "not a sum"),
        ([SECOND, FIRST], "pivots do not move"),
        ([FIRST, {2: ONE, 3: SECOND[3]}], "above another pivot"),
        ([FIRST | {0: ONE * 2}, SECOND], "does not start with 1"),
        ([FIRST, {}, SECOND], "zero row"),
        ([{column: ONE} for column in range(4)], "rank below 4"),
    ],
)
def test_corrupted_results_are_rejected(rows, reason):
    assert reason in find_flaw(MATRIX, rows)


def test_verify_exact_stops_a_wrong_result(monkeypatch):
    monkeypatch.setattr(operations, "solve_problem", lambda *_: Solution.from_rows({3: {0: ONE}}, "wrong", 1))
    with pytest.raises(CheckError, match="exact proof failed"):
        rref(MATRIX, verify="exact")
