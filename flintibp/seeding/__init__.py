"""Which equations a family's targets need.

`search` answers a `request`. Its `rounds` add `seeds`, which are `cells` or tubes along `paths`, to a `growing`
elimination at one point, until the targets hold only masters. `maximal_cuts` tells which seeds a sector lacks, helped
by the `census` of critical points. The few equations that were used are then generated exactly, by `equations` from
the identities' `templates`, and `kept_choice` keeps them in a checkpoint.
"""
