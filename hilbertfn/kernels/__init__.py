"""Integrals of a piecewise polynomial against a kernel k(t, s).

Nothing here knows about spaces or weights: `spaces/l2/integration.py` adds those. A *panel* is
one interval of a mesh, and a polynomial on it is stored as its values at Gauss nodes. The
*source* is the function of s that is integrated, and the *target* is the resulting function of t.

Read in this order:

1. `integral`: the protocol that every kernel follows.
2. `antiderivative`: the kernel 1 for s < t, which is the simplest example.
3. `general`: any bounded kernel that is smooth off the diagonal s = t, by sampling it.
4. `separable`: the same kernels as small matrices, which is faster. `jump` applies those that
   break on the diagonal. `fitting` builds the matrices with the help of `branches`, and `holes`
   mends a formula that is 0 / 0 in places.
5. `convolution`: kernels k(t - s), which may jump anywhere and be singular at 0. It rests on
   `profile` (the function k), `near_pairs` (panels between which k is not smooth), `clusters`
   (groups of panels between which it is), `grading` (where to cut a panel) and `forecast`
   (whether a large image will fit).
6. `grids`: all of these as dense matrices, for functions that are sampled on a grid.
"""
