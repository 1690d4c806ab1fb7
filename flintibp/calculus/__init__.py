"""The algebra before and after a reduction. Nothing here eliminates; `api` reduces the sums that are made here.

`sums` multiplies sums of integrals by scalar products. On it rest `derivatives`, `dimensions` (shifts of d) and
`numerators`, which with `integrands` (the text), `grams` and `partial_fractions` turns an integrand into integrals.
`scaling` finds mass dimensions and `crossings` permutes legs. `equations` is a system of differential equations:
`radicals` gives it square roots, `letters` and `divisors` find its alphabet, `checks` tests it and `blocks` draws it.
`factorized` chooses masters from the samples of `slices`. `functions` has the calculus of rational functions that all
of them need.
"""
