"""Unknowns and equations.

`integral` names a Feynman integral, `unknowns` holds many names and ranks them, and `system` holds the equations.
"""
