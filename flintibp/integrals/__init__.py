"""A family of Feynman integrals, and its algebra.

A `family` has `kinematics` and yields `identities`. Its polynomial U + F, in `parametric`, tells which sectors are
scaleless, and with `fingerprints` and `labelling` which are equal; `symmetries` turns those into relations.
`shifts` maps whole sectors, numerators included, by the `routings` of momenta that it finds, which act on the `lines`.
`critical_points` counts a sector's masters. `recovery` finds a family from its identities alone.
"""
