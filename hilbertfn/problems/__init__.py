"""Problems: lists of constraints, and the named families."""
