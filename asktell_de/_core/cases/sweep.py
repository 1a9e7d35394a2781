"""Sweeps: cases that are many steps of one number, such as a frequency or the place of a load.

Whoever chose the steps meant them to resolve the response. So outputs should be smooth over a few
steps, and unrelated over many: a peak that falls says little of the next one, which may rise.
"""

import attrs
import numpy as np

from ..basics.types import Flags, Floats
from ..problem.conditions import Conditions
from .model import CaseModel, Sample, first_hyperparameters
from .settings import ModelSettings, SweepSettings


def coarse_cases(conditions: Conditions, settings: SweepSettings) -> Flags:
    """Every few steps of a sweep, with both its ends. Without a sweep, all cases."""
    listed = [conditions.params(case) for case in range(conditions.n_cases)]
    for name in listed[0]:
        values = [params[name] for params in listed]
        if any(isinstance(value, str) for value in values):
            continue
        distinct, steps = np.unique(values, return_inverse=True)
        if len(distinct) >= settings.least_steps:
            return np.asarray((steps % settings.stride == 0) | (steps == len(distinct) - 1))
    return np.ones(conditions.n_cases, dtype=bool)


def as_a_sweep(model: ModelSettings, features: Floats, settings: SweepSettings) -> ModelSettings:
    """The model's settings, with the prior of a sweep along each feature that has many steps."""
    steps = np.array([len(np.unique(feature)) for feature in features.T])
    lengths = np.maximum(settings.length_in_steps / (steps - 1), settings.least_length)
    lengths = np.where(steps >= settings.least_steps, lengths, model.case_length)
    return attrs.evolve(model, variances=settings.variances, case_length=tuple(lengths.tolist()))


def is_smooth(
    sample: Sample, features: Floats, model: ModelSettings, settings: SweepSettings
) -> bool:
    """Whether the runs speak for the prior of a sweep, and against cases that are unrelated."""
    likelihoods = []
    for prior in (as_a_sweep(model, features, settings), attrs.evolve(model, case_length=1e-3)):
        first = first_hyperparameters(features.shape[1], prior)
        likelihoods.append(CaseModel(sample, features, first, False, prior).log_likelihood())
    return likelihoods[0] - likelihoods[1] > settings.least_evidence
