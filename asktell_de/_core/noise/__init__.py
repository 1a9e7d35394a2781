"""Results that differ from seed to seed: finding the best mean, and confirming it.

`replications` and `means` keep what the runs say of each design. A `surface` models one output,
with the `kernel`; the `model` puts the surfaces together. The `minimizer` finds its best design,
and the `allocation` the runs that would teach most about that, and `exploring` a better basin.
The `search` makes generations of these. A `confirmation` judges an answer on fresh seeds: the
`schedule` says when, and `stages` queues it, by `aiming` at means or `counting` for a reliability.
The `plan` holds the runs, and names the answer.
"""
