"""Turns samples into exact rational functions. Knows nothing of matrices or integrals."""
