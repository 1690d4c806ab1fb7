from ...runtime.arrays import Array

def transpose(
    starts: Array, columns: Array, values: Array, new_starts: Array, new_columns: Array, new_values: Array
) -> None: ...
def complement(
    starts: Array,
    columns: Array,
    values: Array,
    row_of_pivot: Array,
    prime: int,
    new_starts: Array,
    new_columns: Array,
    new_values: Array,
) -> None: ...
def multiply(starts: Array, columns: Array, values: Array, vector_in: Array, prime: int, vector_out: Array) -> None: ...
def to_residues(numerators: Array, denominators: Array | None, prime: int, residues: Array) -> int: ...
def to_fractions(residues: Array, prime: int, numerators: Array, denominators: Array) -> None: ...
