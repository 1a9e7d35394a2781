"""A sampler for Optuna."""

import math
import secrets
import threading
import zlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._core import MAX_OBJECTIVES, whole_number

try:
    from optuna.distributions import BaseDistribution
    from optuna.samplers import BaseSampler
    from optuna.study import Study, StudyDirection
    from optuna.trial import FrozenTrial, TrialState
except ModuleNotFoundError as error:
    raise ImportError(
        'this adapter needs Optuna: pip install ".[optuna]" in a clone of asktell-de'
    ) from error

from ._optuna_search import ROW, START, Replay, checksum, seed_of
from ._optuna_space import value_at

__all__ = ["Sampler"]

_CONSTRAINTS = "constraints"  # the system attribute in which Optuna's own samplers keep them


class Sampler(BaseSampler):
    """Pass as `optuna.create_study(sampler=Sampler(seed=1))`.

    The first trial is random, since it shows what the parameters are. All state is in the study,
    so a stored one goes on as if it had never stopped, and processes that share one work together.

    Args:
        seed: Makes a study repeatable while its trials run one at a time. A study keeps the seed
            that it began with.
        constraints_func: Gets each completed trial, and returns numbers that are met at `<= 0`.
            The objective may also call `trial.set_constraint`.
    """

    def __init__(
        self,
        *,
        seed: int | None = None,
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
    ) -> None:
        if constraints_func is not None and not callable(constraints_func):
            raise TypeError(f"constraints_func must be a function, not {constraints_func!r:.80}")
        self._seed = None if seed is None else whole_number("seed", seed, 0)
        self._constraints_func = constraints_func
        self._lock = threading.Lock()  # with `n_jobs`, threads share the sampler
        self._replays: dict[object, Replay] = {}  # that of the latest study

    def __getstate__(self) -> dict[str, Any]:
        return {"seed": self._seed, "constraints_func": self._constraints_func}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Sampler.__init__(self, **state)

    def reseed_rng(self) -> None:
        self._seed = None

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        if len(study.directions) > MAX_OBJECTIVES:
            raise ValueError(
                f"this sampler takes up to {MAX_OBJECTIVES} objectives, not "
                f"{len(study.directions)}; make constraints of the others"
            )
        seed = secrets.randbits(53) if self._seed is None else self._seed
        earlier = _trials(study)[: trial.number]
        unfinished = [each.number for each in earlier if not each.state.is_finished()]
        _note(study, trial, START, {"seed": seed, "unfinished": unfinished})

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        with self._lock:
            parameters = self._replay(study, trial).parameters
            return {
                name: distribution
                for name, distribution in parameters.distributions.items()
                if name not in parameters.relative and not distribution.single()
            }

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        """The trial's row. What that lacks, as in the first trial or an enqueued one, is random."""
        with self._lock:
            replay = self._replay(study, trial)
            if numbers := replay.numbers_for(trial.number):
                _note(study, trial, ROW, checksum(tuple(numbers.values())))
            values = replay.parameters.values(numbers, search_space)
        return {
            name: values[name] if name in values else _at_random(study, trial, name, distribution)
            for name, distribution in search_space.items()
        }

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        """Optuna comes here for a parameter that is new, or whose range moves."""
        return self.sample_relative(study, trial, {param_name: param_distribution})[param_name]

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        if self._constraints_func is None or state != TrialState.COMPLETE:
            return
        constraints = [float(value) for value in self._constraints_func(trial)]
        if any(map(math.isnan, constraints)):
            raise ValueError(
                f"constraints_func gave NaN for trial {trial.number}; "
                "to fail a trial, return NaN from the objective"
            )
        _note(study, trial, _CONSTRAINTS, constraints)

    def _replay(self, study: Study, trial: FrozenTrial) -> Replay:
        """The study's search, as far as the start of this trial."""
        trials = _trials(study)
        if START not in trials[trial.number].system_attrs:  # another sampler has begun the trial
            self.before_trial(study, trial)
            trials = _trials(study)
        key = study.study_name, trials[0].datetime_start  # a name can be used again
        if key not in self._replays:
            maximize = [direction == StudyDirection.MAXIMIZE for direction in study.directions]
            self._replays = {key: Replay(maximize, self._constraints_func is not None)}
        try:
            self._replays[key].advance(trials, trial.number)
        except BaseException:  # such as Ctrl-C, which may have left it half way through a step
            self._replays = {}
            raise
        return self._replays[key]


def _at_random(study: Study, trial: FrozenTrial, name: str, distribution: BaseDistribution) -> Any:
    """Workers that were given the same seed still differ, by their trials' numbers."""
    key = [seed_of(_trials(study)), trial.number, zlib.crc32(ascii(name).encode())]
    return value_at(distribution, np.random.default_rng(key).random())


def _trials(study: Study) -> list[FrozenTrial]:
    """All of them, by number. Under a `HyperbandPruner`, the study shows only one bracket."""
    return study._storage.get_all_trials(study._study_id, deepcopy=False)


def _note(study: Study, trial: FrozenTrial, key: str, value: Any) -> None:
    """Optuna has no public call for this; its own samplers do the same."""
    study._storage.set_trial_system_attr(trial._trial_id, key, value)
