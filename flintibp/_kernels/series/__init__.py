"""Series solutions of linear differential equations, in floating-point numbers of many digits.

`recurrences` is the Python face of `taylor`, for regular points, and of `frobenius`, for singular ones. Both take
`matrices` of rational functions, and spend their time in the sums of products of `floats`.
"""
