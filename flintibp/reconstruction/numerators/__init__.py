"""Interpolates the numerators, once the denominators are known.

`passes` makes the `jobs`, each of which holds 16 numerators and can live on any worker, and `rounds` plans their
samples. `splitting` cuts the largest numerators into `pieces`, `support` finds the terms of sparse ones, `assembly`
adds the pieces up, and `results` holds what is finished. `kept_state` puts all that in a checkpoint.
"""
