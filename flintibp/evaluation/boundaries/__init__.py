"""Integrals at an infinite auxiliary mass, in terms of simpler ones. Everything here is exact.

`topologies` are families at one point. `regions` expands their integrals, with the help of `tensors`, and `vacuum`
takes the factors that have the large momenta.
"""
