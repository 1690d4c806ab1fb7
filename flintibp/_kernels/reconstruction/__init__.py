"""From samples to polynomials over the integers.

`distribute` sorts samples by job. `lines` fits functions of one variable, and `interpolate` dense polynomials, both
with the tables of `spacing`. `poles` takes residues along a line. `hashing` finds sparse polynomials, and `powers`
solves for a few known terms. `lift` goes from residues to integers, helped by `integer_relations`, and `assemble` adds
pieces up. `packing` defines how a result is stored, and `packed` reads it.
"""
