"""Takes samples, and keeps them.

A `sampler` is a black box. A `source` gets its samples from memory, from the `checkpoint`, or from the workers, which
take a `forecast` of later ones if they are idle. The checkpoint appends samples to its `sample_log`, and keeps other
state in `snapshots`. A `run` holds all that one call shares, and makes new `attempts` after bad luck. `resident` has
the jobs that take samples round after round.
"""
