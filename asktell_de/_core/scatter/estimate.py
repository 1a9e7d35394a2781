"""What the runs show of one design: its means and its reliability, and whether that is proven."""

import attrs
import numpy as np

from ..basics.pickling import stored
from ..basics.types import Flags, Floats
from . import checks, deviates
from .failures import in_question
from .model import ANY_CASE, RULES, BuildModel, Output
from .settings import SCATTER
from .tails import Limit, Tails


@stored
@attrs.define(eq=False)
class Estimate:
    # Over the builds, with a line for each case and a column for each of the ledger's outputs.
    means: Floats
    errors: Floats
    reliability: float
    doubt: str = ""  # why the model cannot be trusted
    lack: str = ""  # what else keeps the design from being called feasible
    sampled: bool = False  # whether it is from random builds, and not from the model

    @property
    def feasible(self) -> bool:
        return not (self.doubt or self.lack)


def on_the_model(model: BuildModel, size: int, proven: bool = False) -> Estimate:
    """From so many builds of the model's design, which must have its nominal runs.

    A design that was `proven` before stays so, unless the runs now speak against it.
    """
    around, ledger = model.around, model.around.ledger
    tails = Tails(model, size, ledger.alpha)
    failing, perhaps_failing = _failing(tails)
    share, _ = tails.share(failing)
    at_worst, error = tails.share(perhaps_failing)
    at_worst += SCATTER.evidence.errors * error

    shares = tails.weights @ (tails.values + [limit.margin for limit in tails.limits] > 0)
    matter = shares > SCATTER.evidence.matters * ledger.alpha
    binding = [limit for limit, flag in zip(tails.limits, matter, strict=True) if flag]
    if share > max(0.03, 2 * ledger.alpha):  # such failures are no rarity, and need no aim
        everywhere = Tails(model, size, 0.5)
        share, _ = everywhere.share(_failing(everywhere)[0])
    doubt, stray = _failed_runs(model)
    estimate = Estimate(*_means(model), float(np.clip((1 - share) * (1 - stray), 0, 1)))
    estimate.doubt = doubt or _roughness(tails, [] if proven else binding)

    needed = percent(1 - ledger.alpha)
    if share > ledger.alpha:
        estimate.lack = (
            f"about {percent(1 - share)} of its builds meet all limits, and not {needed}"
        )
    elif proven:
        return estimate
    elif at_worst > ledger.alpha:
        estimate.lack = (
            f"about {percent(1 - share)} of its builds meet all limits, but the runs are too few "
            f"to show {needed} with {SCATTER.evidence.confidence:.0%} confidence"
        )
    elif checks.probes(around) or checks.in_the_tails(around, checks.untested(around, binding)):
        estimate.lack = "its builds that are most likely to fail have not all been run"
    return estimate


def percent(share: float) -> str:
    """With enough digits to tell it from 100%."""
    decimals = int(np.clip(1 - np.floor(np.log10(max(1 - share, 1e-11)) + 2.001), 1, 9))
    return f"{100 * share:.{decimals}f}".rstrip("0").rstrip(".") + "%"


def _failing(tails: Tails) -> tuple[Flags, Flags]:
    """Which builds fail by the model, and which would if each limit were raised by its margin."""
    failing = ~tails.around.ledger.keep_the_rules(tails.builds) if _has_rules(tails) else False
    perhaps = failing = np.zeros(len(tails.builds), dtype=bool) | failing
    for output in tails.model.limits:
        if output.number == RULES:
            continue
        own = [place for place, limit in enumerate(tails.limits) if limit.output is output]
        margins = np.array([tails.limits[place].margin for place in own])
        values = tails.values[:, own]
        if len(own) < output.n_terms:  # the further ones, too
            values = output.values(tails.builds).max(axis=1, keepdims=True)
            margins = np.array([margins.max(initial=0)])
        failing = failing | (values > 0).any(axis=1)
        perhaps = perhaps | (values + margins > 0).any(axis=1)
    return failing, perhaps


def _has_rules(tails: Tails) -> bool:
    """Whether some rule depends on a value that scatters."""
    return any(output.number == RULES for output in tails.model.limits)


def _means(model: BuildModel) -> tuple[Floats, Floats]:
    """The mean of each output, and its standard error: the model's, and that of the integration."""
    around, ledger, m = model.around, model.around.ledger, len(model.around.scattered)
    means = ledger.values(ledger.runs.find(ledger.nominal_rows(around.design)))
    errors = np.zeros(means.shape)
    many = around.builds_at(deviates.plain(SCATTER.tails.fine_plain, m))
    few = around.builds_at(deviates.plain(SCATTER.tails.plain, m))
    for output in [*model.costs, *model.limits]:
        if output.case == ANY_CASE:
            continue
        pairs = output.values(many).max(axis=1).reshape(2, -1).mean(axis=0)
        of_model = output.error_of_mean(few) ** 2
        means[output.case, output.number] = pairs.mean()
        errors[output.case, output.number] = np.sqrt(of_model + pairs.var() / len(pairs))
    return means, errors


def _failed_runs(model: BuildModel) -> tuple[str, float]:
    """The doubt that they cast, and the share of builds that fail where the model cannot tell."""
    around = model.around
    failed = ~around.succeeded[in_question(around, model.places_failures)]
    if not failed.any():
        return "", 0.0
    share = 0.0 if model.places_failures else 1 - (1 - failed.mean()) ** around.ledger.n_cases
    return f"{failed.sum():,} of the {len(failed):,} runs near it failed", float(share)


def _roughness(tails: Tails, binding: list[Limit]) -> str:
    settings = SCATTER.evidence
    rough = [
        limit.output
        for limit in binding
        if limit.scatters and limit.blur > settings.rough * max(limit.spread, -limit.quantile)
    ]
    for output in tails.model.limits:
        values, residuals, errors = output.misses
        if len(values):
            room = np.maximum(values.std(axis=0), -values.max(axis=0))
            off = np.abs(residuals) > np.maximum(settings.rough * room, settings.surprise * errors)
            rough += [output] * bool(off.any())
    rough = [output for output in rough if output.case != ANY_CASE]
    if not rough:
        return ""
    return f"{_name_of(rough[0])} jumps, or is too rough or too curved within its scatter"


def _name_of(output: Output) -> str:
    conditions = output.around.ledger.conditions
    case = f" ({conditions.label(output.case)})" if conditions.case_names else ""
    return f"constraint {output.number - 1}{case}"
