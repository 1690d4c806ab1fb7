"""Integrals at an infinite auxiliary mass, in terms of simpler ones. Everything here is exact.

`topologies` are families at one point. `regions` expands their integrands into polynomials in some `variables`,
which `tensors` splits into two factors. The factors with the large momenta may have `dependent` lines, and
end in `vacuum` integrals with one mass.
"""
