"""Carries values from one point to others, by the differential equations in the invariants.

`lines` are the straight lines that the points lie on, and `sides` tells on which side a line passes each threshold.
`journeys` are the problems that are sampled. They begin at what is `known`, and `scans` gives them their equations.
"""
