"""The public calls. They check their arguments, start a run, and hand the work to the layers below.

`systems` has `solve`; `families` has `reduce`, `masters` and `generate`; `black_box` has `reconstruct`. Each of the
first two turns its input into a `prepared.Prepared`, which does the rest, and `points` evaluates either at many points.
`entries` reads the spellings of targets, `values` is the one place where symbols become numbers, and `options` types
the keywords that all calls share. `directed` hands a call to a worker of a cluster. `cross_check` holds a family's
equations against the reference. `calculus` (on `bases`), `crossings`, `integrands`, `factorized` and `apart` are the
calls of the algebra around a reduction. `elements` reads a basis's texts, and `typed_bases` takes the roots out of them
and puts them back. `evaluation`, `scans` and `transport` give numerical values.
"""
