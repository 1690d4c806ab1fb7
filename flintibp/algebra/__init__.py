"""Exact rational functions.

`rational` is the arithmetic, on FLINT's polynomials. `expression` parses a user's text into it.
"""
