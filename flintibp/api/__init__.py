"""The public calls. They check their arguments, start a run, and hand the work to the layers below.

`systems` has `solve`, `families` has `reduce`, `masters` and `generate`, and `black_box` has `reconstruct`.
"""
