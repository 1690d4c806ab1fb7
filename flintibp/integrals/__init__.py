"""Families of Feynman integrals: their sectors, symmetries, identities and seeds."""
