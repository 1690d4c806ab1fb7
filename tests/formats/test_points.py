from fractions import Fraction

import pytest

from flintibp import InputError
from flintibp.formats.points import read_points


@pytest.fixture
def path(tmp_path):
    return tmp_path / "points"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_sets(encoding, path):
    path.write_text("# two sets\r\nprime 7\r\n d\ts \r\n\r\n3 -1/2 # one\r\nprime 0\r\nx\r\n2^70", encoding=encoding)
    assert read_points(path) == [(7, ["d", "s"], [[3, Fraction(-1, 2)]]), (None, ["x"], [[2**70]])]


def test_a_file_without_a_prime(path):
    path.write_text("d\n3\n")
    assert (read_points(path)[0].prime, read_points(path, 7)[0].prime) == (None, 7)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "cut short"),
        ("prime 7\nd s\n", "cut short"),
        ("prime 7\nd s\n1 2\n3", "line 4: expected 2 values"),
        ("prime 7\n1 2\n", "line 2: expected distinct names"),
        ("prime 7\nd,s\n", "line 2: expected distinct names"),
        ("prime 11\nd\n1\n", "line 1: the file has the prime 11, but 7"),
        ("prime\nd\n1\n", "line 1: expected prime and one number"),
        ("d\n0.5\n", "line 2: .*floating-point"),
        ("d\n1/14\n", "line 2: 1/14 has no residue"),
    ],
)
def test_bad_files(content, message, path):
    path.write_text(content)
    with pytest.raises(InputError, match=f"points.*{message}"):
        read_points(path, 7)
