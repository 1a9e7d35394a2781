"""The constants of the plans for cases. All are tuned on the tuning half of benchmarks/cases.py."""

import attrs

from ..surrogates.settings import RpropSettings


@attrs.frozen
class ModelSettings:
    # These bound the time of a fit: the cases that it knows, the runs that it is fitted to, and the
    # terms of one output in all those cases.
    most_cases: int = 48
    most_runs: int = 150
    most_terms: int = 20_000

    # The first values of the hyperparameters, in the order of `model`: the variances of the parts,
    # the noise, the length of the shared part in diagonals of the unit cube and that of the others
    # as a multiple of it, and the length of each feature of the cases in its range. They expect the
    # cases to differ much, since a model that is too sure never asks for the run that refutes it.
    variances: tuple[float, ...] = (1.0, 2.0, 0.3, 0.3, 0.03)
    noise: float = 1e-7
    lengths: tuple[float, float] = (0.7, 0.8)
    case_length: float | tuple[float, ...] = 0.4
    # Their logarithms have a normal prior with this deviation, and stay within so many of those.
    prior_deviation: float = 2.0
    most_deviations: float = 4.0
    # Steps up the likelihood for each design, and for the first.
    steps: int = 1
    first_steps: int = 6
    rprop: RpropSettings = attrs.Factory(RpropSettings)

    # An output y may be modelled as log(y - least + offset), which makes a product of the design's
    # effect and the case's a sum. Offsets are in multiples of median - least. A negative one stands
    # for -log(most - y + offset), which suits a limit such as 1 - gain / 6.
    offsets: tuple[float, ...] = (100, 3, 1, 0.4, 0.15, -3, -1, -0.3)


@attrs.frozen
class SweepSettings:
    # A number with so many values may be a sweep. The first design is run at one step in so many,
    # and the model then asks for those around the peaks.
    least_steps: int = 10
    stride: int = 3
    # In the place of the model's own: a design acts on neighbouring steps alike, and on all steps
    # or a single one much less. The length has a floor, since only `most_cases` are modelled.
    variances: tuple[float, ...] = (1.0, 5.0, 0.01, 2.0, 0.003)
    length_in_steps: float = 2.5
    least_length: float = 0.1
    # The numbers may be mere labels. So the log likelihood of that prior must pass that of
    # unrelated cases by so much, which about one set of shuffled cases in twenty does.
    least_evidence: float = 1.0


@attrs.frozen
class BatchSettings:
    # A design is run in this share of the cases at once, and in at least so many. That is a little
    # more than it would get in stages.
    share: float = 0.3
    least_cases: int = 5
    # A further design is begun if the places left hold this share of that number.
    least_share: float = 0.5


@attrs.frozen
class CaseSettings:
    model: ModelSettings = ModelSettings()
    sweep: SweepSettings = SweepSettings()
    batch: BatchSettings = BatchSettings()

    # Of earlier designs that lack some cases, the best are completed: one for each variable, as
    # slopes need, and so many more.
    revived: int = 1

    # A design is first run in the cases that govern it, by prediction, or so many of its nearest
    # designs. A limit has a say if it comes within this share of its range among those to 0.
    neighbours: int = 2
    nearly_active: float = 0.5
    # With them goes one other, which so many of the nearest designs lack, if it is within so many
    # standard errors of mattering.
    probe_neighbours: int = 3
    probe_errors: float = 8.0
    # A case that has failed is run again until it has succeeded in so many designs that are nearer.
    trusted_after: int = 3
    # A further case is run if it is within so many standard errors of changing the design's values
    # by this share of their range among the neighbours. A design that would lead gets more care.
    errors_if_lost: float = 0.0
    errors_if_leading: float = 1.5
    negligible: float = 0.05

    # The leader is confirmed once the runs since the last confirmation are this many times the
    # cases. The number begins at the least, and grows with the runs before, up to the most.
    least_interval: float = 7.0
    most_interval: float = 12.0
    # Until a design is proven feasible the number is this, if the budget has so many times the
    # cases left that a confirmation is cheap.
    first_interval: float = 3.0
    ample_room: float = 10.0
    # A leader that has stood for so many times n + 2 designs is likely to stay, and need not wait.
    standing: int = 4
    # Beyond the runs of one confirmation, this share of the cases is kept back, for a last design
    # that loses, and for a confirmation that fails in its first stages.
    # Only a limit can make it fail, so less serves where none depends on the case.
    reserve: float = 0.25
    reserve_without_limits: float = 0.1
