"""Runs tasks on several cores or machines.

`interface` defines `Workers`. Its back ends are `threads`, forked `processes`, a user's `executors`, and a Dask
`cluster`. `opening` picks the one that a user's options ask for.

On a cluster, a whole job runs in one worker, its `director`. `nodes` checks the installations. Data travels in
`payloads`, and `shuffle` takes it from many tasks to many others.
"""
