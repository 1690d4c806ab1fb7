"""Which equations a family's targets need.

`search` runs the rounds. `cells` says which seeds there are, `equations` applies the identities to them, and
`maximal_cuts` tests whether wider seeds would reduce a master.
"""
