"""Turns a system into a sampler, or solves it outright when it is small.

A `problem` is a system with its order fixed. `pointwise` eliminates it at one point, which finds the masters and
checks results. `choice` then picks a method. For a sparse system, `planning` measures the ways to record it and
splits its masters into `groups`; `recording` makes a program of each, which `sparse` replays, and `parts` joins them
into one sampler. `dense` samples on FLINT's matrices, and `exact`, `fraction_free` and `integer` take no samples.
"""
