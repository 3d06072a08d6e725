"""Piecewise polynomial functions on an interval. This layer knows nothing of spaces."""
