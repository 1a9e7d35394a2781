"""Judging an answer on seeds that did not choose it.

A confirmation runs a design on fresh seeds. Where a limit binds, it does so in stages, and shifts
the design between them, so that it ends just far enough inside. Only these runs give the level of
an output. The model, which has seen none of them, carries each stage's mean over the short way to
the last design, and its doubt about that difference is part of the error. That is ordinary kriging:

    estimate = 1' inv(V) (means - differences) / 1' inv(V) 1,    variance = 1 / 1' inv(V) 1,

where V is the covariance of the differences plus that of the means.
"""

from typing import NamedTuple

import attrs
import numpy as np

from ..basics.types import Flags, Floats
from ..numerics.distributions import least_share, normal_cdf, student_quantile
from .model import Forecast
from .replications import Replications, Tally
from .settings import ConfirmationSettings

COUNT_CONFIDENCE = 0.95  # of a reliability


@attrs.define(eq=False)
class Confirmation:
    """Its runs are all that its `designs` have from the replication `first` on."""

    first: int
    size: int  # the replications that it is to make
    final: bool  # whether the search meant to end with it
    queued: int = 0
    end: int = 0  # the number after that of its last replication
    counted_from: int = 0  # with a reliability, the first replication of the count
    designs: list[int] = attrs.Factory(list)  # the last is the one to be confirmed
    forecast: Forecast | None = None  # at the designs, if a model chose them

    def begin_anew(self, first: int) -> None:
        """Leaves its runs so far to the search, and keeps the rest."""
        self.first = self.counted_from = first
        self.size, self.queued, self.designs, self.forecast = self.size - self.queued, 0, [], None

    def fallbacks(self) -> list["Confirmation"]:
        """The same runs as evidence for each earlier stage's design, the latest first. One of these
        may be further inside a limit. As a second chance, each has the smaller risk."""
        if not self.forecast:
            return []
        means, covariances, deviations = self.forecast
        others = []
        for place in reversed(range(len(self.designs) - 1)):
            order = np.roll(np.arange(len(self.designs)), -place - 1)
            forecast = Forecast(means[order], covariances[:, order][:, :, order], deviations)
            designs = [self.designs[each] for each in order]
            others.append(attrs.evolve(self, final=False, designs=designs, forecast=forecast))
        return others

    def tally(self, replications: Replications) -> Tally:
        numbers = replications.of(self.designs, self.first)
        return replications.tally(numbers, np.array(self.designs, dtype=np.int64))

    def is_over(self, replications: Replications) -> bool:
        numbers = replications.of(self.designs, self.first)
        return (
            self.queued >= self.size
            and not replications.under_way(numbers[numbers < self.end]).any()
        )

    def count(self, replications: Replications) -> tuple[int, int]:
        """How many replications of the last design are clean, and how many are decided."""
        return replications.clean(replications.of(self.designs[-1:], self.counted_from))

    def risk(self, settings: ConfirmationSettings) -> float:
        return settings.risk if self.final else settings.interim_risk


class Verdict(NamedTuple):
    """What is known of a design. The arrays are by `Columns`, and NaN where there is no value."""

    design: int
    means: Floats
    errors: Floats
    feasible: bool
    clean: tuple[int, int] | None = None  # with a reliability: so many seeds of so many


@np.errstate(all="ignore")  # values too large to square get infinite errors, and prove nothing
def pooled_noise(
    tally: Tally, prior: Floats, settings: ConfirmationSettings
) -> tuple[Floats, Floats]:
    """The deviation of a replication, and its degrees of freedom. A few runs may agree by luck, so
    a `prior` estimate from other runs has some weight."""
    weight = settings.prior_freedom * (prior > 0)
    freedom = tally.freedom() + weight
    variances = (tally.squares.sum(axis=0) + weight * prior**2) / np.maximum(freedom, 1)
    return np.sqrt(variances), freedom


def carried(
    forecast: Forecast,
    means: Floats,
    counts: Floats,
    deviations: Floats,
    settings: ConfirmationSettings,
) -> tuple[Floats, Floats]:
    """The estimate at the forecast's last point and its error, from means of so many runs at each.

    The error is infinite for a column without any.
    """
    differences = (forecast.means - forecast.means[-1]).T
    to_last = forecast.covariances - forecast.covariances[:, -1:]
    V = to_last - to_last[:, :, -1:]
    V += settings.slope_error**2 * differences[:, :, None] * differences[:, None]
    unit = deviations**2 + np.abs(V).max(axis=(1, 2)) + 1e-200
    V /= unit[:, None, None]
    of_means = np.where(counts > 0, deviations**2 / unit / np.maximum(counts, 1) + 1e-9, 1e30).T
    size = len(means)
    V[:, range(size), range(size)] = np.abs(V[:, range(size), range(size)]) + of_means

    weights = np.linalg.solve(V, np.ones((len(V), size, 1)))[:, :, 0] * (counts.T > 0)
    total = weights.sum(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        estimates = (weights * (np.nan_to_num(means).T - differences)).sum(axis=1) / total
        return estimates, np.sqrt(unit / np.abs(total))


@np.errstate(all="ignore")
def verdict(
    confirmation: Confirmation,
    replications: Replications,
    noisy: Flags,
    usual_deviations: Floats,
    reliability: float | None,
    settings: ConfirmationSettings,
) -> Verdict | None:
    """None while its design has not succeeded in every case."""
    tally, forecast = confirmation.tally(replications), confirmation.forecast
    columns, design = replications.columns, confirmation.designs[-1]
    if not tally.counts[-1, columns.by_case].all():
        return None
    prior = forecast.deviations if forecast else usual_deviations
    deviations, freedom = pooled_noise(
        tally, np.where(prior > 0, prior, usual_deviations), settings
    )
    means, errors = tally.means[-1], deviations / np.sqrt(np.maximum(tally.counts[-1], 1))
    if forecast and len(confirmation.designs) > 1:
        pooled = carried(forecast, tally.means, tally.counts, deviations, settings)
        means, errors = np.where(noisy, pooled, (means, errors))

    if reliability:
        count = confirmation.count(replications)
        confidence = COUNT_CONFIDENCE if confirmation.final else 1 - settings.interim_risk
        return Verdict(design, means, errors, least_share(*count, confidence) >= reliability, count)
    limits = columns.limits
    repeated = tally.counts[:, limits].sum(axis=0) > 1
    is_known = repeated | (tally.counts[-1, limits] > 0) & ~noisy[limits]
    holds = all_hold(means[limits], errors[limits], freedom[limits], confirmation.risk(settings))
    return Verdict(design, means, errors, holds and bool(is_known.all()))


def all_hold(means: Floats, errors: Floats, freedom: Floats, risk: float) -> bool:
    """Whether the chances that each true mean is above 0 add up to less than the risk."""
    exact = errors == 0
    if not (means <= 0).all() or exact.all():
        return bool((means <= 0).all())
    widening = student_widening(risk, float(freedom[~exact].min()))
    return bool(normal_cdf(means[~exact] / errors[~exact] / widening).sum() <= risk)


def student_widening(risk: float, freedom: float) -> float:
    """By how much an estimated error must be widened to count as a known one, about this risk."""
    share = 1 - risk / 2
    return student_quantile(share, max(int(freedom), 1)) / student_quantile(share, 10**4)
