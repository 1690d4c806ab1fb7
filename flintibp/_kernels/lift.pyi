from ..runtime.arrays import Array

class Lifter:
    def __init__(
        self, primes: list[int], inverses: list[int], cofactors: Array, witness_prime: int, monomial_values: Array
    ) -> None: ...
    def lift(self, images: list[Array], members: Array, functions: Array, expected: Array) -> dict[int, bytes]: ...
