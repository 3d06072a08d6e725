"""The Hilbert-space protocol, and the spaces that implement it."""
