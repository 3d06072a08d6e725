"""The machinery of a run: its states, the loop, stopping and the result."""
