"""The papers' algorithms by name and number, each built from the shared steps and schemes.

Every sequence is a number or a function of n, and n starts at 0.
"""

from hilbertfn.papers import classical, cyclic, mixed, proximal, pseudocontractive, relaxed

__all__ = ["classical", "cyclic", "mixed", "proximal", "pseudocontractive", "relaxed"]
