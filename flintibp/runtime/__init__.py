"""What every run needs, whatever it computes.

`options` holds the user's settings, `progress` reports stages, `threads` spreads work over cores, `arrays` has
helpers for flat NumPy arrays, and `atomic` writes a file whole or not at all.
"""
