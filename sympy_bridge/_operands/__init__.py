"""A user's matrix, on its way to flintibp and back.

`inputs` takes each kind of matrix, and chooses: dense `plain_numbers` go straight to FLINT, and `sparse_numbers` and
`functions` to flintibp.
"""
