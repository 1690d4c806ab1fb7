"""Holds exact results compactly.

`functions` has the lists of rational functions, which are evaluated and printed in bulk. Long ones lie in a `spilling`
list, which goes to disk. `lazy` lets packed functions stand in for exact ones. `shipping` takes a result from a
worker to the client.
"""
