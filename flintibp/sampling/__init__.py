"""Runs a sampler on threads or a cluster, and keeps its samples."""
