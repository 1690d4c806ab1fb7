"""Solves linear differential equations with rational coefficients by series, at one value of d.

A system's matrix is held as `rows`. `fuchsian` prepares its blocks for a `singular` point, and `paths` lead between
regular ones. `samples` says what a solution is asked for, and `numbers` converts for the kernels.
"""
