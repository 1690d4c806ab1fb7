"""Turns samples into exact rational functions. Knows nothing of matrices or integrals.

`engine` runs the steps. `homogeneity` removes a variable; `survey` scans `lines` and finds the `denominators`;
`numerators` interpolates `bundles` of polynomials by one of the `schemes`, on their `support` if it is sparse.
`frames` gives each prime its points, and `functions` holds the result.
"""
