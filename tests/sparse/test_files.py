"""SMS and Matrix Market files, and `flintibp rref`."""

import gzip
from fractions import Fraction
from random import Random

import numpy as np
import pytest
from support.commands import run
from support.sparse_matrices import chessboard, dense_rref, random_rows, write_sms

from flintibp import InputError, read_matrix, write_matrix
from flintibp.formats import text
from flintibp.matrices import SparseMatrix

ROWS = [{0: 1, 2: Fraction(-1, 2)}, {}, {1: 10**30}]
SMS = f"3 3 M\n1 1 1\n1 3 -1/2\n3 2 {10**30}\n0 0 0\n"
BANNER = "%%MatrixMarket matrix coordinate real general\n"


def read(tmp_path, content):
    (tmp_path / "m").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_matrix(tmp_path / "m")


@pytest.mark.parametrize(
    "content",
    [
        SMS.rstrip(),
        SMS.replace("\n", "\r\n").replace(" ", "\t"),
        "\n# by hand\n" + SMS.replace("\n", "  \n\n "),
        SMS.encode("utf-16"),
        SMS.encode("utf-8-sig"),
        gzip.compress(SMS.encode()),
        "3 3 3\n1 1 1\n1 3 -2/4\n3 2 1e30\n",
        BANNER.upper()
        + "% note\n3 3 5\n3 2 1.0D+30\n1 3 -.25 % half of it\n1 1 +1.000000000000000000000e+00\n1 3 -25E-2\n2 2 0\n",
        "%%MatrixMarket matrix array real general\n3 3\n1\n0\n0\n0\n0\n1e30\n-0.5\n0.0\n0\n",
    ],
    ids=range(9),
)
def test_files_as_people_save_them(tmp_path, content):
    matrix = read(tmp_path, content)
    assert (matrix.rows(), matrix.shape) == (ROWS, (3, 3))


def test_numbers_are_read_exactly(tmp_path):
    random = Random(0)

    def digits():
        return "".join(random.choices("0019", k=random.choice([1, 2, 9, 18, 19, 20])))

    forms = ["{}", "-{}", "{}/1{}", "{}.{}", "-{}.{}e-2", "{}.{}E+17", "{}e-18", "{}."]
    words = [random.choice(forms).format(digits(), digits()) for _ in range(3000)]
    words += [str(sign * 2**63 + step) for sign in (1, -1) for step in (-1, 0, 1)]
    matrix = read(tmp_path, f"{len(words)} 1 M\n" + "".join(f"{i} 1 {x}\n" for i, x in enumerate(words, 1)) + "0 0 0")
    assert [row.get(0, 0) for row in matrix.rows()] == list(map(Fraction, words))


@pytest.mark.parametrize("name", ["m.sms", "m.mtx", "m.MTX.gz"])
def test_what_is_written_reads_back(tmp_path, name, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK", 100)
    for seed in range(15):
        rows, width = random_rows(seed)
        write_matrix(SparseMatrix.from_rows(rows, width), tmp_path / name)
        assert read_matrix(tmp_path / name).rows() == rows


@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric"])
def test_files_of_scipy(tmp_path, symmetry):
    io, sparse = pytest.importorskip("scipy.io"), pytest.importorskip("scipy.sparse")
    half = np.random.default_rng(0).integers(-1, 2, (6, 6))
    full = {"general": half[:4], "symmetric": half + half.T, "skew-symmetric": half - half.T}[symmetry]
    for matrix in (full, full / 4, sparse.coo_array(full), sparse.coo_array(full / 4)):
        io.mmwrite(tmp_path / "m.mtx", matrix, symmetry=symmetry)
        expected = sparse.coo_array(matrix).toarray().tolist()
        assert read_matrix(tmp_path / "m.mtx").rows() == [{j: x for j, x in enumerate(row) if x} for row in expected]
    write_matrix(sparse.csr_array(full), tmp_path / "m.mtx")
    assert (io.mmread(tmp_path / "m.mtx").toarray() == full).all()


def test_a_pattern(tmp_path):
    assert read(tmp_path, "%%MatrixMarket matrix coordinate pattern symmetric\n2 2 2\n2 1\n2 2\n").rows() == [
        {1: 1},
        {0: 1, 1: 1},
    ]


@pytest.mark.parametrize("whole", [SMS, BANNER + "2 2 3\n1 1 1\n1 2 5\n2 2 7\n"])
def test_a_file_that_is_cut_off_anywhere_is_refused(tmp_path, whole):
    packed = gzip.compress(whole.encode())
    for content in [*(whole[:end] for end in range(len(whole) - 1)), *(packed[:end] for end in range(len(packed)))]:
        with pytest.raises(InputError):
            read(tmp_path, content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SMS[:-6], "cut off: after 3 entries"),
        (BANNER + "2 2 99999999999999\n1 1 1\n", "cut off: its header announces 99,999,999,999,999"),
        (BANNER + "2 2 1\n1 1 1\n2 2 1\n", "too many entries"),
        ("9999999999 2 M\n0 0 0\n", "line 1: the shape 9,999,999,999 x 2 is past the limit"),
        ("2 2 M\n1 1 1\n\n0 1 1\n0 0 0\n", "line 4: row 0, column 1 lies outside the 2 x 2 matrix"),
        ("2 2 M\n1 3 1\n0 0 0\n", "line 2: row 1, column 3 lies outside"),
        ("2 2 M\n1 1 1,5\n0 0 0\n", "line 2: expected an integer, a fraction or a decimal number, got '1,5'"),
        ("2 2 M\n1 1 1/0\n0 0 0\n", "divides by zero"),
        ("2 2 M\n1 1 1e999999999\n0 0 0\n", "past the limit"),
        ("2 2 M\n1 1.5\n0 0 0\n", "expected 'row column value'"),
        (SMS + SMS, "line 6: expected nothing after"),
        (BANNER.replace("real", "complex"), "got 'complex'"),
        (BANNER.replace("general", "symmetric") + "2 2 2\n1 2 1\n2 1 1\n", "entries in both"),
    ],
    ids=range(13),
)
def test_refusals(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_the_command(tmp_path):
    rows, width = chessboard(4, 5, 2)
    path, output = write_sms(tmp_path / "m.sms", rows, width), tmp_path / "out.mtx.gz"
    expected = dense_rref(rows, width, 3)
    assert run("rref", path, "--prime", 3, "--rank").stdout == f"{len(expected)}\n"
    assert run("rref", path, "--prime", 3, "-o", output).stdout.endswith(f"rank {len(expected)}\n")
    assert gzip.decompress(output.read_bytes()).startswith(b"%%MatrixMarket matrix coordinate integer general\n")
    assert read_matrix(output).rows() == [*expected.values(), *[{}] * (len(rows) - len(expected))]
    vectors = read(tmp_path, run("rref", path, "--nullspace").stdout).rows()
    assert len(dense_rref(vectors, width)) == len(vectors) == width - len(dense_rref(rows, width))
    assert not any(sum(x * vector.get(j, 0) for j, x in row.items()) for row in rows for vector in vectors)
    assert "prime modulus, got 9" in run("rref", path, "--prime", 9, status=2).stderr
    assert "overwrite" in run("rref", path, "-o", path, status=2).stderr
