"""Standing in for Kira.

`jobs` runs a project: `job_files` reads the jobs, `inheritance` settles what a later job keeps of the first, and
`state` carries that and the finished tables between runs. `inputs` reads all that one job names, and `task` carries
it out, with `chosen_masters` where only some are wanted. `results`, `numerics`, `zero_sectors` and `input_system` write
Kira's files, the last perhaps in the integers of `weights`.
"""
