"""Readers and writers of files.

Every reader gets its text from `text`. `kira_config` reads families through `yaml_nodes`; `kira_scan` and `systems`
read equations; `lists` and `mathematica` read integrals and sums; `table_reader` and `table_writer` handle results.
`family` and `reduction` are the public classes, which add reading and writing to those of the layers below.
"""
