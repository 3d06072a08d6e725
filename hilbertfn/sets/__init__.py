"""Closed convex sets, and projection on many half-spaces."""
