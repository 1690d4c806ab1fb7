"""Takes SciPy's sparse matrices and python-flint's matrices. SciPy is never imported: whoever has one has done that."""

import sys
from dataclasses import replace
from typing import Any

import numpy as np
from flint import fmpq_mat, fmpz, fmpz_mat, fmpz_mod_mat, nmod_mat

from ..errors import InputError
from .matrix import WORD, Numbers, SparseMatrix

FLINT_MATRICES = fmpz_mat, fmpq_mat, nmod_mat, fmpz_mod_mat


def is_from_scipy(matrix: object) -> bool:
    return "scipy.sparse" in sys.modules and bool(sys.modules["scipy.sparse"].issparse(matrix))


def holds_plain_numbers(matrix: object) -> bool:
    return isinstance(matrix, (SparseMatrix, *FLINT_MATRICES)) or is_from_scipy(matrix)


def as_sparse(matrix: Any, prime: int | None = None) -> SparseMatrix:
    if is_from_scipy(matrix):
        matrix = _from_scipy(matrix)
    elif isinstance(matrix, FLINT_MATRICES):
        matrix = _from_flint(matrix)
    elif not isinstance(matrix, SparseMatrix):
        kinds = "a Matrix, a SparseMatrix, or a matrix of scipy.sparse or python-flint"
        raise InputError(f"expected {kinds}, got {type(matrix).__name__}")
    return matrix if prime is None else matrix.modulo(checked_prime(prime))


def checked_prime(modulus: Any) -> int:
    if not (hasattr(modulus, "__index__") and int(modulus) > 1 and fmpz(int(modulus)).is_probable_prime()):
        raise InputError(f"expected a prime modulus, got {modulus!r}")
    return int(modulus)


def are_whole(values: Any) -> bool:
    """Of an array. A float counts only where it cannot have been rounded from another integer."""
    if values.dtype.kind != "f":
        return values.dtype.kind in "biu"
    return bool(
        np.all((values == np.rint(values)) & (np.abs(values) < 2.0 ** min(np.finfo(values.dtype).nmant + 1, 63)))
    )


def _from_scipy(matrix: Any) -> SparseMatrix:
    if matrix.ndim != 2:
        raise InputError(f"expected a sparse array with two axes, got {matrix.ndim}")
    triples = matrix.tocoo(copy=True)
    if triples.dtype.kind == "b":
        triples.sum_duplicates()
    if not are_whole(triples.data):
        raise InputError(f"expected whole numbers, but the entries of type {triples.dtype} are not; scale the rows")
    if max(matrix.shape) >= 2**31 - 1:
        raise InputError(f"expected fewer than 2^31 - 1 rows and columns, got {matrix.shape[0]} x {matrix.shape[1]}")
    fits = not triples.nnz or -WORD < int(triples.data.min()) <= int(triples.data.max()) < WORD
    values = Numbers(triples.data.astype(np.int64)) if fits else Numbers.from_list(triples.data.tolist())
    height, width = map(int, matrix.shape)
    return SparseMatrix.from_triples(triples.row, triples.col, values, (height, width))


def _from_flint(matrix: Any) -> SparseMatrix:
    prime = checked_prime(matrix.modulus()) if isinstance(matrix, nmod_mat | fmpz_mod_mat) else None
    number = int if prime else lambda entry: entry
    rows = [{column: number(x) for column, x in enumerate(row) if x} for row in matrix.tolist()]
    return replace(SparseMatrix.from_rows(rows, matrix.ncols()), prime=prime)
