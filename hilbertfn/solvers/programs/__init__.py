"""Convex programs in ℝⁿ, and the two methods that solve them. Nothing here knows of functions.

Read `program` first: it has the blocks that a program is made of. `active_set` finds nearest
points, and minimises a `lagrangian` for each guess at the multipliers. That goes by the `faces`
of a large box, in the coordinates of `frames`. `orthants` turns ℓ¹ balls into rows for it.
`interior` minimises any other objective, with the Newton equations of its blocks in `barriers` and
`nonlinear`, and their linear algebra in `factors`.
"""
