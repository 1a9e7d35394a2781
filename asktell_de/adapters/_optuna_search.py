"""The search behind an Optuna study, as a function of its trials.

The storage is the only record. Each trial notes which earlier ones were unfinished when it began,
and that fixes the order of all asking and telling. So a process that joins or resumes the study
replays it, and arrives at the optimizer that the other processes have.

Each trial also notes a checksum of the row that it was given. Where the replay comes to another
row, as it may with another release or processor, the trial's result counts as a warm start.
"""

import math
import zlib
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from optuna.trial import FrozenTrial, TrialState

from .._core import Internals, Optimizer
from ._optuna_space import Parameters

# Keys among a trial's system attributes. Users' studies hold them, so their meaning must stay.
START = "asktell_de:start"  # {"seed": int, "unfinished": [trial numbers]}
ROW = "asktell_de:row"  # the checksum

_ENDLESS = 10**15  # Optuna decides when to stop; with a budget, the search never does
_REPEATS = 30  # rows passed over in one go because their result is known; then one is run anyway

Row = tuple[float, ...]
Values = tuple[list[float], list[float]]  # objectives and constraints


def checksum(row: Row) -> int:
    return zlib.crc32(np.array(row, dtype="<f8").tobytes())


def seed_of(trials: Sequence[FrozenTrial]) -> int:
    """A study keeps the seed of the first trial that this sampler began."""
    return int(next(t.system_attrs[START]["seed"] for t in trials if START in t.system_attrs))


class Replay:
    """Goes through a study's trials in order, and begins a new `Search` if the problem changes."""

    def __init__(self, maximize: list[bool], needs_constraints: bool) -> None:
        self.parameters = Parameters()
        self._maximize, self._needs_constraints = maximize, needs_constraints
        self._constraints: set[str] = set()
        self._search: Search | None = None
        self._next = 0  # the number of the first trial whose start has not been replayed
        self._unlearned: list[int] = []
        self._learned: list[FrozenTrial] = []

    def advance(self, trials: Sequence[FrozenTrial], number: int) -> None:
        """Replays the study up to the start of the trial with this number."""
        for trial in trials[self._next : number + 1]:
            start = trial.system_attrs.get(START)
            # One that has only just been made is about to note its start.
            if start or (trial.state == TrialState.RUNNING and not trial.params):
                self._catch_up(trials, set(start["unfinished"] if start else ()))
                if self._search and "fixed_params" not in trial.system_attrs:
                    self._search.serve(trial)
            self._unlearned.append(trial.number)
            self._next = trial.number + 1

    def numbers_for(self, number: int) -> dict[str, float]:
        """The row of a trial, by name. It is empty if the search had nothing for that trial."""
        row = self._search.served.get(number) if self._search else None
        return {} if row is None else dict(zip(self.parameters.distributions, row, strict=True))

    def _catch_up(self, trials: Sequence[FrozenTrial], unfinished: set[int]) -> None:
        ready = {n for n in self._unlearned if trials[n].state.is_finished()} - unfinished
        self._unlearned = [n for n in self._unlearned if n not in ready]
        new = [trials[n] for n in sorted(ready)]
        self._learned += new

        changes = [trial for trial in new if self._changes_the_problem(trial)]
        if changes and self.parameters.distributions:
            optimizer = self._new_optimizer(seed_of(trials))
            self._search = Search(optimizer, self.parameters, changes[-1].number)
            new = self._learned
        if self._search:
            for trial in new:
                self._search.learn(trial, self._values(trial))

    def _changes_the_problem(self, trial: FrozenTrial) -> bool:
        count = len(self._constraints)
        if trial.state == TrialState.COMPLETE:
            self._constraints.update(trial.constraints)
        return self.parameters.update(trial) or len(self._constraints) > count

    def _new_optimizer(self, seed: int) -> Optimizer:
        return Optimizer(
            self.parameters.bounds(),
            seed=np.random.default_rng([seed, self._next]),
            max_evaluations=_ENDLESS,
            maximize=self._maximize,
            n_objectives=len(self._maximize),
            n_constraints=len(self._constraints),
        )

    def _values(self, trial: FrozenTrial) -> Values | None:
        """None for a failed or pruned trial, and for one whose constraints were never measured."""
        if trial.state != TrialState.COMPLETE:
            return None
        constraints = trial.constraints
        if self._constraints and self._needs_constraints and not constraints:
            return None
        # As in Optuna, a constraint that the objective did not set is met.
        return trial.values, [constraints.get(key, 0.0) for key in sorted(self._constraints)]


class Search:
    """An optimizer for one set of parameters and constraints, and which trial has which row."""

    def __init__(self, optimizer: Optimizer, parameters: Parameters, first_trial: int) -> None:
        self.served: dict[int, Row] = {}  # by the number of a trial that is under way
        self._optimizer, self._parameters = optimizer, parameters
        self._names = list(parameters.distributions)
        self._outstanding: list[Row] = []
        self._entered: set[Row] = set()
        # A branch is the set of parameters that a trial used, in the order of `_names`.
        self._branches: dict[tuple[str, ...], dict[Row, Values]] = {}
        self._shelved: dict[tuple[str, ...], list[tuple[FrozenTrial, Values]]] = defaultdict(list)
        self._first_trial = first_trial  # the one that made the problem what it is

    # Asking

    def serve(self, trial: FrozenTrial) -> None:
        """Sets a row aside for the trial, unless it is known to have had another."""
        noted = trial.system_attrs.get(ROW)
        fitting = [row for row in self._spare_rows() if noted in (None, checksum(row))]
        if fitting:
            self.served[trial.number] = fitting[0]

    def _spare_rows(self) -> list[Row]:
        """The outstanding rows that no trial has. There are none only if the space is used up."""
        spare: list[Row] = []
        for _ in range(_REPEATS):
            taken = set(self.served.values())
            for row in [row for row in self._outstanding if row not in taken]:
                if values := self._known_from_a_branch(row):
                    self._enter(row, values)
            if spare := [row for row in self._outstanding if row not in taken]:
                break
            spare = self._ask()
        return spare

    def _ask(self) -> list[Row]:
        """A whole generation where no trial is under way, since that takes fewer runs."""
        rows = self._optimizer.ask(1 if self._outstanding else None)
        new = list(map(tuple, rows.tolist()))
        self._outstanding += new
        return new

    def _known_from_a_branch(self, row: Row) -> Values | None:
        """A row that differs from a trial only in what that trial did not use has its result."""
        numbers = dict(zip(self._names, row, strict=True))
        for branch, results in self._branches.items():
            if values := results.get(tuple(numbers[name] for name in branch)):
                return values
        return None

    # Telling

    def learn(self, trial: FrozenTrial, values: Values | None) -> None:
        row = self.served.pop(trial.number, None)
        if row is not None and trial.system_attrs.get(ROW) != checksum(row):
            row = None  # it stays outstanding, for another trial
        if row is not None:
            self._enter(row, values)

        branch = tuple(name for name in self._names if name in trial.params)
        is_whole = len(branch) == len(self._names)
        if values is not None and not is_whole:
            self._learn_branch(branch, trial, values, is_entered=row is not None)
        elif row is None and is_whole:
            self._add(trial, values)

    def _learn_branch(
        self, branch: tuple[str, ...], trial: FrozenTrial, values: Values, is_entered: bool
    ) -> None:
        """An early trial may lack a parameter because the objective has since been edited. So it
        counts only once a later trial has shown that its branch still exists."""
        if trial.number < self._first_trial and branch not in self._branches:
            self._shelved[branch].append((trial, values))
            return
        results = self._branches.setdefault(branch, {})
        for each, its_values in [*self._shelved.pop(branch, []), (trial, values)]:
            numbers = self._parameters.numbers(each)
            results[tuple(numbers[name] for name in branch)] = its_values
            if each is not trial or not is_entered:
                self._add(each, its_values)

    def _add(self, trial: FrozenTrial, values: Values | None) -> None:
        """Enters a trial by its own parameters. Those that it did not use stand in the middle."""
        space = Internals(self._optimizer).space
        [middle] = space.from_unit(np.full((1, space.dimension), 0.5)).tolist()
        numbers = dict(zip(self._names, middle, strict=True)) | self._parameters.numbers(trial)
        try:
            [row] = space.admit([list(numbers.values())]).tolist()
        except ValueError:
            return  # it was enqueued outside of its range, or the range has changed
        self._enter(tuple(row), values)

    def _enter(self, row: Row, values: Values | None) -> None:
        optimizer = self._optimizer
        failure = [math.nan] * optimizer.n_objectives, [math.nan] * optimizer.n_constraints
        objectives, constraints = values or failure
        fitness = [objectives] if len(objectives) > 1 else objectives
        limits = [constraints] if constraints else None
        if row in self._outstanding:
            self._outstanding.remove(row)
            optimizer.tell([row], fitness, limits)
        elif row not in self._entered:  # a repeated row keeps its first result
            optimizer.add([row], fitness, limits)
        self._entered.add(row)
