"""Results that differ from seed to seed: finding the best mean, and confirming it.

`replications` keeps what the runs say of each design. A `surface` models one output, with the
`kernel`; the `model` puts the surfaces together. The `minimizer` finds its best design, and the
`allocation` the runs that would teach most about that. A `confirmation` judges an answer on fresh
seeds. The `plan` and the `search` put these in order.
"""
