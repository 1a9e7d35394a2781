"""Objectives and loops that the tests of the core share."""

import itertools

import numpy as np


def bowl(X):
    """Smooth, with its minimum 0 at 0.3 in every variable, and not a quadratic."""
    return (np.cosh(np.asarray(X) - 0.3) - 1).sum(axis=-1)


def step(opt, function=bowl, generations=1):
    for _ in range(generations):
        X = opt.ask()
        values = function(X)
        opt.tell(X, *values) if isinstance(values, tuple) else opt.tell(X, values)
    return opt


def finish(opt, function=bowl):
    while not opt.done:
        assert len(opt.ask()), "ask() must have rows until done"
        step(opt, function)
    return opt


def gets_below(bound, opt, function=bowl):
    """Whether the run ends with a feasible fitness below the bound. It is left once it has one."""
    while not opt.done:
        best = step(opt, function).best
        if best and best.feasible and best.fitness < bound:
            return True
    return False


def at_least(count, verdicts):
    """Whether so many are true. Those that are not needed for that are not worked out."""
    return len(list(itertools.islice(filter(None, verdicts), count))) == count
