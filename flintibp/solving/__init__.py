"""Joins elimination, sampling and reconstruction, and checks what comes out."""
