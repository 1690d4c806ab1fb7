"""Turns samples into exact rational functions. Knows nothing of matrices or integrals.

`engine` runs the steps:

1. `homogeneity` removes a variable.
2. `ansatz` scans lines for the degrees, and finds the `denominators`.
3. `residues` finds the largest numerators from their partial fractions in one variable, where that pays.
4. `numerators` finds the rest.

`interpolation` has what the last three share. `apart` turns finished functions into partial fractions.
"""
