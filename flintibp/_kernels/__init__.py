"""The hot loops, in Cython and C++. They hold no policy, release the GIL, and trust the shapes that callers pass.

`arithmetic` is shared by all. The others serve one stage each: `seeding`, `elimination`, `replay`, `reconstruction`,
`fractions`, `series` for numerical values, and `text` for reading and printing. `sparse` serves matrices of plain
numbers. Each compiled module has a stub beside it.
"""
