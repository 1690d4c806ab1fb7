from ...runtime.arrays import Array

class Expander:
    def __init__(self, start: int, step: int, count: int, prime: int) -> None: ...
    def expand(
        self, values: Array, lengths: Array, orders: Array, roots: Array, slopes: Array, coefficients: Array
    ) -> bool: ...
