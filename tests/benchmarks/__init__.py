"""`python -m tests.benchmarks` measures speed and memory. docs/performance.md has the method."""
