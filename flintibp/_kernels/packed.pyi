from ..runtime.arrays import Array

def evaluate(polynomials: list[bytes], monomial_values: Array, prime: int, values: Array) -> bool: ...
def highest_degrees(polynomials: list[bytes], monomial_degrees: Array, degrees: Array) -> None: ...
def unpack(polynomial: bytes) -> tuple[int, list[int], list[int]]: ...

class Printer:
    def __init__(
        self,
        polynomials: list[bytes],
        monomials: Array,
        shifts: Array,
        powers: Array,
        variable_powers: list[list[bytes]],
        factors: list[bytes],
        for_form: bool,
    ) -> None: ...
    def join(self, separators: list[bytes], functions: Array) -> bytes: ...
