"""Turns a system into a sampler, or solves it outright when it is small."""
