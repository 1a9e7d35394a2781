"""Searching on a cheap level, and answering on the last.

In the order of reading:

    level        the designs of one level, and the runs behind them
    plan         the runs of all levels, their cost, and the answer
    discrepancy  how outputs differ between two levels: a Gaussian process
    correction   what a coarse run says of the fine one, term by term
    estimates    the same for whole designs, and whether the level can be trusted
    search       the ordinary search, made to go on after its values have changed
    scout        that search on a corrected level, and the design that it wants checked
    slopes       the checks that measure the slope of the discrepancy
    pacing       how much it may work between checks
    schedule     which level gets the next runs
"""
