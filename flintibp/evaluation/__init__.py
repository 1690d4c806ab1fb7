"""Numerical values of integrals, by auxiliary mass flow (Liu and Ma, arXiv:2107.01864), and their transport.

First comes an exact `plan`, for all d. `amplitudes` and `integrands` hand a user's sums to the `planner`. For each set
of masters it makes a `choice` of lines and derives their `equations` in the auxiliary mass, and asks `boundaries` for
the simpler integrals at infinity, which it treats in turn. `exact` has the numbers that these share.

Then the plan is carried out at many values of d, by the `sampler`. Each of its `flows` is the work of `solving`.
`laurent` chooses the samples after a few `trials`, and turns them into `estimates`, which `results` holds.

`transport` carries known values to other points, and is sampled like a plan.
"""
