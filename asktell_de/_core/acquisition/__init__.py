"""Bayesian optimization: what a new design is worth under a model, and the search for the best.

It serves fronts, and the first round of a problem with choices. One fit goes through these parts:

    region          where to search, and the training set
    models          the posterior of each objective and constraint, some through `composite`
    improvement     the expected hypervolume improvement of a prediction
    function        the acquisition function: that, times the probability of feasibility
    optimizer       its maximization, by evolution and by `gradient_steps`

`basins` uses the same parts to choose samples for the multistart.
"""
