"""Large sparse matrices of plain numbers, over Q or modulo a prime.

`calls` has the operations on a `matrix`, which `foreign` makes from SciPy's and python-flint's. Modulo a prime, the
`strategies` for the pivots that `choice` lists run in a `race`, and give `reduced` rows. Over Q, `lifting` joins those
of several primes, and `exact` elimination runs beside it.
"""
