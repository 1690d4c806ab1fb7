"""Text in bulk. `terms` splits the lines of a system, and `printing` writes packed functions. `triples` reads and
writes the lines of a sparse matrix."""
