"""Bounded linear operators that know their domain, codomain, adjoint and norm."""
