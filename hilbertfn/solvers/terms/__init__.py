"""Each constraint and each summand of the objective, as it describes itself to the solver.

Read `base` first: it says what a term does. `catalog` turns a problem into terms.

- `flat`, `equations` and `balls` have the terms that need only inner products.
- `boxes`, `hinges`, `peaks`, `differences` and `integrands` have those that look at values at
  points, and `bounds` has what several of them share.
- `budgets` bounds a sum of costs.
- `smooth` has users' own functions, and `unknown` the sets that are known only by their projection.
  `likeness` tests whether such a set is a built-in one.
"""
