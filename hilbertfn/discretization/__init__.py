"""The meshes of the default solver: where conditions are enforced, and how a mesh is improved.

A panel is one interval of a mesh, on which the unknown is a polynomial. A *junction* is a point at
which a condition becomes active, and a *flaw* is a panel on which the answer is not resolved.

- `points` has quadrature nodes and point masses. `collocation` enforces a condition at such points,
  and turns its multipliers into a function. `averages` enforces it on local averages instead.
- `junctions` finds the kinks and jumps of a function that meets a bound. `contacts` does the same
  for a smooth image of it.
- `flaws` reads kinks and singular ends from an answer's coefficients.
- `survey` collects these findings, and `panels` and `refinement` make the next mesh from them.
"""
