"""What the runs show of one design: its means and its reliability, and whether that is proven."""

import attrs
import numpy as np

from ..basics.pickling import stored
from ..basics.types import Flags, Floats
from . import checks, deviates
from .failures import in_question
from .model import BuildModel
from .neighbourhood import Neighbourhood
from .output import ANY_CASE, COST, RULES, Output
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
    if any(limit.quantile + limit.margin > 0 for limit in tails.limits):  # a remote one, too
        at_worst = 1.0

    shares = tails.weights @ (tails.values + [limit.margin for limit in tails.limits] > 0)
    matter = shares > SCATTER.evidence.matters * ledger.alpha
    matter |= np.array([limit.quantile + limit.margin > 0 for limit in tails.limits], dtype=bool)
    binding = [limit for limit, flag in zip(tails.limits, matter, strict=True) if flag]
    if share > max(0.03, 2 * ledger.alpha):  # such failures are no rarity, and need no aim
        everywhere = Tails(model, size, 0.5)
        share, _ = everywhere.share(_failing(everywhere)[0])
    doubt, stray = _failed_runs(model)
    estimate = Estimate(*_means(model), float(np.clip((1 - share) * (1 - stray), 0, 1)))
    estimate.doubt = doubt or _roughness(tails, [] if proven else binding, 2.0 if proven else 1.0)
    if share <= ledger.alpha and not estimate.doubt:
        estimate.doubt = _counterexample(around)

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
    """With enough digits to tell it from 100%, and rounded down."""
    decimals = int(np.clip(-np.floor(np.log10(max(1 - share, 1e-11)) + 1.001), 1, 9))
    return f"{np.floor(100 * share * 10**decimals + 1e-4) / 10**decimals:.12g}%"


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
    settings = SCATTER.tails
    few, some, many = (
        around.builds_at(deviates.plain(size, m))
        for size in (settings.plain, settings.coarse, settings.fine)
    )
    for output in [*model.costs, *model.limits]:
        if output.case == ANY_CASE:
            continue
        pairs = output.values(many if output.number == COST else some).max(axis=1).reshape(2, -1)
        blocks = [each.mean() for each in np.array_split(pairs.mean(axis=0), settings.blocks)]
        of_integration = np.std(blocks, ddof=1) / len(blocks) ** 0.5
        of_integration += 1e-7 * pairs.std()  # the digits that the model loses
        means[output.case, output.number] = pairs.mean()
        errors[output.case, output.number] = np.hypot(output.error_of_mean(few), of_integration)
    return means, errors


def _failed_runs(model: BuildModel) -> tuple[str, float]:
    """The doubt that they cast, and the share of builds that fail where the model cannot tell."""
    around = model.around
    questioned = in_question(around, model.places_failures)
    failed = ~around.succeeded[questioned]
    if not failed.any():
        return "", 0.0
    share = 0.0 if model.places_failures else 1 - (1 - failed.mean()) ** around.ledger.n_cases
    nearest = around.runs[questioned][failed][0]
    doubt = (
        f"{failed.sum():,} of the {len(failed):,} runs near it failed (the nearest is id {nearest})"
    )
    return doubt, float(share)


def _counterexample(around: Neighbourhood) -> str:
    """A likely build that broke a limit. No model may smooth that over as noise.

    If all builds beyond it failed too, their share would be Φ(-|u|), for its deviates u.
    """
    ledger = around.ledger
    exact = np.ones(len(around.design), dtype=bool)
    exact[ledger.scatter.columns] = False
    own = around.succeeded & (around.builds[:, exact] == around.design[exact]).all(axis=1)
    runs, builds = around.runs[own], around.builds[own]
    broken = ledger.runs.constraints[runs] > 0
    lengths = np.linalg.norm(ledger.scatter.deviates(around.design[None], builds), axis=1)
    # A share of a nominal 0 is no spread, and a value that differs there is no build.
    is_a_build = (builds == around.design)[:, ledger.scatter.columns] | (
        ledger.scatter.spread(around.design[None]) > 0
    )
    likely = (lengths < SCATTER.evidence.likely * ledger.beta) & is_a_build.all(axis=1)
    for place, limit in np.argwhere(broken & likely[:, None])[:1].tolist():
        return f"a likely build of it (id {runs[place]}) broke constraint {limit + 1}"
    return ""


def _roughness(tails: Tails, binding: list[Limit], leniency: float) -> str:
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
            off = np.abs(residuals) > leniency * settings.rough * room
            if not output.bends_sharply:  # or else it expects such misses
                off &= np.abs(residuals) > settings.surprise * errors
            rough += [output] * bool(off.any())
    rough = [output for output in rough if output.case != ANY_CASE]
    if not rough:
        return ""
    return f"{_name_of(rough[0])} jumps, or is too rough or too curved within its scatter"


def _name_of(output: Output) -> str:
    conditions = output.around.ledger.conditions
    case = f" ({conditions.label(output.case)})" if conditions.case_names else ""
    return f"constraint {output.number}{case}"
