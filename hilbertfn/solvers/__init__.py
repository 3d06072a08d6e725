"""`solve`, and the default method, which verifies its answers. Read the files in this order:

- `solve`: checks the arguments of `solve` and `iterate`, and hands over to the loop in `runs`.
- `method`: `Nearest`, the default method. It takes one *route* after another, until one decides.
- `routes`: the table that says which routes a problem gets. `outcome` lets a route give up.
- `feasibility`: the test of the constraints that the routes share. `storage` says what a function
  loses at its jumps and singularities.

Each route has a folder:

- `coordinates`: solves the problem in an orthonormal basis. It builds on `terms`, in which each set
  and functional describes itself, and on `programs`, which solves the result in ℝⁿ.
- `cuts`: needs only inner products and projections.
- `regularization`: for inclusions and nonlinear maps.
"""
