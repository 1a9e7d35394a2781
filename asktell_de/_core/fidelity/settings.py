"""The constants of a search with levels. All are tuned, on `benchmarks/fidelity.py`.

A *check* is one design on the last level, and is the unit of cost. Lengths are in the unit cube.
A cost is *plain* if it comes without rules or terms, and no limit holds its minimum.
"""

import attrs


@attrs.frozen
class Shape:
    """One guess at how the discrepancy varies: the variances of the parts of the Matérn kernel."""

    linear: float
    quadratic: float
    matern: float
    rate: float  # 5 / (length scale)²
    noise: float = 1e-10


@attrs.frozen
class DiscrepancySettings:
    # A handful of checks cannot fit hyperparameters, so each output takes the likeliest of these:
    # nearly linear, curved, wavy, and with the noise of a mesh that changes with the design.
    shapes: tuple[Shape, ...] = (
        Shape(1.0, 0.3, 0.5, 5.0),
        Shape(1.0, 0.003, 0.003, 5.0),
        Shape(0.3, 1.0, 0.3, 2.0),
        Shape(0.3, 0.1, 0.3, 40.0),
        Shape(1.0, 0.3, 0.5, 5.0, noise=1e-3),
    )
    # For a plain cost, nothing else bounds a step. So this comes first while all checks are within
    # `together` of each other. Its slope fades within about 0.3, which acts as a trust region.
    short_shape: Shape = Shape(0.03, 0.02, 0.3, 70.0)
    together: float = 0.3
    # The first is kept unless another gains this much in log likelihood.
    preference: float = 1.0
    # The prior's standard deviation of rho about 1.
    rho_deviation: float = 0.3
    # The same for a plain cost, until there are more checks than a slope needs. They cannot tell
    # rho from that slope, and a rho that is too small sends the next step into a corner.
    first_rho_deviation: float = 0.02
    # A level that falls where the last one rises is taken for useless, and not turned over.
    least_rho: float = 0.05
    # The prior's guess at the size of the discrepancy counts as so many checks.
    prior_count: float = 0.5
    # That guess stays within these multiples of the output's own slope.
    prior_range: tuple[float, float] = (0.1, 1.0)
    # A check that misses a limit by a hair is lost, and a small margin costs little. So a limit's
    # error is at least this share of the best check's margin, within these of its discrepancy.
    margin_share: float = 0.2
    least_errors: tuple[float, float] = (1e-3, 1e-2)
    # The checks nearest to the best one, which bounds the time of a fit.
    most_pairs: int = 60


@attrs.frozen
class ScoutSettings:
    # The scout aims this many standard errors inside the limits. That grows with each further
    # check that misses them, and for the last chance of a feasible answer.
    caution: float = 1.0
    more_caution: float = 1.5
    most_caution: float = 4.0
    # That error grows by at most this share of the limit's own slope, or no step would get inside.
    largest_error: float = 0.2
    # If so many times n + 2 runs have not got inside, a descent gives up its caution, and then
    # its search, since the correction itself may be what leaves no room.
    stuck_runs: float = 1.5
    # A design is ripe for a check once the steps are this short, times the level's share of a
    # check; after a correction, once they are this share of the way from the nearest check.
    first_steps: float = 0.25
    later_steps: float = 0.3
    # For a plain cost the share counts as no more than this, since each check is a larger part.
    most_plain_share: float = 0.15
    # The share counts as no less than the first of these, and the length as the second.
    least_share: float = 0.02
    finest_steps: float = 2e-3
    # The radius for each axis of the descent after a correction.
    radius: float = 0.08
    # So many of its latest designs count as its latest steps.
    latest: int = 4
    # The leader is checked, unless another design is expected to gain this many times more.
    leader_bias: float = 4.0
    # A smaller gain than this share of the cost, or of its slope, is left to the last level.
    negligible: float = 1e-4
    # One below so many times that waits for a look at other basins.
    much: float = 30.0
    # Beyond so many designs, only the best are weighed for a check.
    most_candidates: int = 400
    # A limit holds no design that is inside it by this share of its spread over the box.
    clear: float = 0.1
    # How far a failure on the last level is taken to reach. It doubles with each one.
    failure_radius: float = 0.03
    # A level is in doubt if its first check differs by this share of the objective's spread over
    # the box, or by twice that of most limits.
    surprise: float = 0.6
    # It is useless if its evidence is below these: after that doubt's test, and otherwise.
    evidence_across_the_box: float = 0.7
    least_evidence: float = 0.0


@attrs.frozen
class ScheduleSettings:
    # A level that costs more than this share of the last cannot earn the checks that it needs.
    dearest: float = 0.4
    # For a plain cost, one that is dearer than this only finds a start for the last level.
    dear: float = 0.15
    # One that is cheaper than this is paced as if it were not, since its runs still take time.
    cheapest: float = 0.02
    # The first check waits for so much coarse work, which gives other basins a chance. It is less
    # than one check, so that on a small budget the later coarse runs do not cost a second one.
    least_work: float = 0.75
    # A check comes at the latest after this much, or so many runs for each variable and one more,
    # or as much as all earlier work.
    most_work: float = 2.0
    most_runs: int = 6
    # The budget is kept for so many checks: one shows the bias, and the next its slope.
    kept_checks: int = 3
    # The work before one check may take this share of the rest.
    allowance: float = 0.8
    # A batch has so few checks that the budget would pay for this many such batches.
    batches_of_checks: float = 5.0
    # With nothing to check, the scout looks elsewhere until it has had this share of all costs.
    exploring: float = 0.3
    # Its first few looks may take a larger share.
    first_looks: int = 3
    first_exploring: float = 0.55
    # The scout gives way after so many checks in a row without a gain, and one for each variable.
    patience: int = 1
    # For a plain cost, other basins are checked until so many checks in a row have gained nothing.
    basin_patience: int = 2
    # The spacing of the stencil of checks, and how near to a bound a variable is held by it.
    spacing: float = 0.015
    on_a_bound: float = 1e-3
    # At least so many first designs must fail, or give the same, for a level to count as broken.
    failures: int = 8


@attrs.frozen
class FidelitySettings:
    discrepancy: DiscrepancySettings = DiscrepancySettings()
    scout: ScoutSettings = ScoutSettings()
    schedule: ScheduleSettings = ScheduleSettings()
