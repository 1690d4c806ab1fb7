"""Runs FIRE's configs.

`config` reads one, and `inputs` the lists and rules that it names. `masters` picks the masters that FIRE would, and
`job` reduces and writes the tables. The start files and the tables themselves are in `formats`.
"""
