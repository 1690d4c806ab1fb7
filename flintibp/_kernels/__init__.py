"""The hot loops. They hold no policy, release the GIL, and trust the shapes that their callers pass."""
