"""The default solver's route through orthonormal coordinates.

`route` is its entry, and `rounds` its loop: solve on a mesh, check the answer on the true problem,
and improve the mesh. `progress` says when to stop.

- `statement` lists a problem's terms and chooses the coordinates. `scales` finds the sizes of the
  unknowns, and `model` is the program of one round.
- `verification` checks an answer, `alternatives` tries other multipliers for it, and `grading` says
  how good it is.
- A round without a feasible point goes to `proofs`, which gets better multipliers from `elastic`.
  One whose objective falls without end goes to `escapes`. `endings` words the verdicts.
"""
