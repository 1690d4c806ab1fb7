"""Limits on input, far above real use. They turn a mistake or a hostile file into a quick refusal."""

NESTING_DEPTH = 1_000
INTEGRAND_NESTING_DEPTH = 100
EXPONENT = 10_000
DENOMINATOR_POWER = 2**15 - 1  # of a result
INDEX = 10_000
PROPAGATORS = 31
INTEGER_BITS = 2**24
EXPANDED_BITS = 2**31
LINE_BYTES = 2**28
DECOMPRESSED_BYTES = 2**38
# Real systems shrink about 20 times. The ratio counts only past the first LINE_BYTES.
COMPRESSION_RATIO = 400
START_FILE_BYTES = 2**28
YAML_BYTES = 2**22
YAML_DEPTH = 50
YAML_VALUES = 400_000  # with each alias counted as what it stands for
MATRIX_SIDE = 2**27
SEEDS = 50_000_000
PATH_SEEDS = 1_000_000
DIGITS = 10_000  # of a numerical value
ORDER = 100  # of its series in eps
