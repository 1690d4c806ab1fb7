"""Standing in for Kira.

`job_files` reads its jobs, and `jobs` runs them and writes the results where Kira would.
"""
