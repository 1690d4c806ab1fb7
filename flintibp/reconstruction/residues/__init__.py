"""Reconstructs large functions from their partial fractions in one variable y.

The coefficients of those fractions, the residues, are functions of one variable less in which most other poles cancel.
Together they have several times fewer terms than the numerator.

`poles` makes the residues a black box, whose ansatz is found like any other's. `choice` tells for which y and which
functions that pays. `solver` interpolates the residues as the pieces of a numerator, which `layers` separates in the
samples and `expansion` multiplies out.
"""
