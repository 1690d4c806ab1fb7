"""The values of a problem's coefficients at given points, from one preparation.

`solver` is the entry, and shares the points out to each worker's `evaluation`. There `blocks` replays the recorded
programs on blocks of ordinary points, and `limits` takes the limit at a point where a pivot vanishes. `surfaces` takes
those at many like points in blocks too. `rationals` builds exact values from residues.
"""
