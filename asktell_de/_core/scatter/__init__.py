"""The plan for parts that scatter: a design of which enough builds meet every limit.

The ordinary search finds a basin with nominal runs. A `refinement` then goes on from there in
rounds. Each fits a `model` to the runs in the `neighbourhood`, integrates it over `deviates` to get
the `tails` of the limits, takes a `step`, and runs `checks` at the builds most likely to fail.
An `estimate` says what the runs show of a design. The `ledger` knows whose build each run is.
"""
