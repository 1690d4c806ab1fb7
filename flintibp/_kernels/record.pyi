from ..runtime.arrays import Array

class Recording: ...

class Recorder(Recording):
    multiplies_pivots: bool
    def __init__(
        self,
        starts: Array,
        columns: Array,
        coefficients: Array,
        equations: Array,
        roles: Array,
        targets: Array,
        values: Array,
        prime: int,
    ) -> None: ...
    def advance(self, budget: int) -> bool: ...
    def choose_outputs(self, values: Array) -> bool: ...
