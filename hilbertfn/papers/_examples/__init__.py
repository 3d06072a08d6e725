"""The papers' examples as data, beside their published figures."""

from hilbertfn.papers._examples import cyclic, mixed, proximal, pseudocontractive, relaxed

EXAMPLES = {
    example.name: example
    for paper in (mixed, cyclic, relaxed, pseudocontractive, proximal)
    for example in paper.EXAMPLES
}
