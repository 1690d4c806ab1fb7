"""Readers and writers of files.

Every reader gets its text from `text`, and every writer its file from `output`. `names` says which names may be
written.

- Families: `kira_config`, through `yaml_nodes`. `fire_families` reads `fire_problems` from a `fire_start` file or from
  `fire_assignments`, through `nested_lists`.
- Equations: `kira_scan` and `systems`.
- Integrals and sums: `lists` and `mathematica`, with `long_sums` for long coefficients.
- Matrices of plain numbers: `sparse_matrices`.
- Results: `table_reader` and `table_writer`, with `factored` tables, `fire_tables` and `points`.

`family`, `reduction`, `differential_equations` and `values` are the public classes, which add reading and writing to
those of the layers below.
"""
