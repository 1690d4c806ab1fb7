"""Turns a system into a sampler, or solves it outright when it is small.

A `problem` is a system with its order fixed. `pointwise` eliminates it at one point, which finds the masters and
checks results. `choice` then picks a method: `sparse` records a program to replay, `dense` samples on FLINT's
matrices, and `fraction_free` and `integer` are exact.
"""
