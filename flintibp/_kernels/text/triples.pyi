from ...runtime.arrays import Array

def scan(
    text: bytes,
    offset: int,
    height: int,
    width: int,
    has_places: bool,
    has_values: bool,
    rows: Array,
    columns: Array,
    numerators: Array,
    denominators: Array,
    count: int,
) -> tuple[int, int]: ...
def print_rows(
    starts: Array,
    columns: Array,
    numerators: Array,
    denominators: Array | None,
    first_row: int,
    last_row: int,
    long_numbers: list[bytes],
) -> bytes: ...
