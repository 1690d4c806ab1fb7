"""Sparse matrices of plain numbers.

`reduction` eliminates modulo a prime, in the order of the columns or by the rule in `markowitz`, which hands what has
filled in to `dense`. `entries` transposes, multiplies, and takes fractions to residues and back.
"""
