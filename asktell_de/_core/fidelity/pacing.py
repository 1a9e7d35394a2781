"""How much a scout may work between two checks, and how far inside the limits it aims.

All is counted in checks. `room` is what the budget has left, and `n_before` are the designs that
the scout had begun at its last check. A scout's *work* is what its designs cost, except that a
very cheap level is paced as a dearer one.
"""

import math

import numpy as np

from ..designs.designs import Designs
from .scout import Scout
from .settings import ScheduleSettings, ScoutSettings


def caution(truth: Designs, room: float, settings: ScoutSettings) -> float:
    """In standard errors. The second check only shows the slope of the discrepancy, so it needs
    none, unless it is the last."""
    met = truth.feasible(truth.succeeded()).tolist()
    if len(met) < 2 and room >= 2:
        return 0.0
    misses = [*met[:0:-1], True].index(True)  # in a row; the first check was not aimed
    last_chance = room < 2 and not any(met)
    factor = settings.more_caution ** min(misses + last_chance, 100)
    return float(min(settings.caution * factor, settings.most_caution))


def allowance(scout: Scout, n_before: int, room: float, settings: ScheduleSettings) -> float:
    """What the budget lets the scout spend before the next check."""
    truth = scout.last.designs
    spent = scout.level.share * (scout.n_begun - n_before)
    at_last_check = min(room + spent, 1e15)
    wanted = settings.kept_checks - len(truth.results) - len(truth.pending)
    affordable = math.ceil(at_last_check - 1e-6) - 1  # with something left for the scout
    kept = max(min(wanted, affordable), 1)
    share = settings.allowance if at_last_check >= 2 else 1.0
    return min(share * (at_last_check - kept) - spent, room - 1)


def only_finds_a_start(scout: Scout, settings: ScheduleSettings) -> bool:
    """Whether its level is too dear to be corrected. For a plain cost, a corrected step takes about
    four coarse runs and a check, and a step of the last level's own search takes two runs."""
    return scout.is_plain and scout.level.share > settings.dear


def is_overdue(scout: Scout, n_before: int, settings: ScheduleSettings) -> bool:
    """Whether a check must come, though the scout has not settled. It may be searching in vain."""
    count = scout.n_begun - n_before
    by_size = settings.most_runs * (scout.designs.space.dimension + 1)
    return count >= max(by_size, n_before) and _work(scout, count, settings) >= settings.most_work


def should_look_elsewhere(
    scout: Scout, n_before: int, room: float, settings: ScheduleSettings
) -> bool:
    """Whether, to a scout that has settled, another basin is worth more than a check."""
    if scout.last.designs.pending:  # its workers would be idle
        return True
    if only_finds_a_start(scout, settings):
        return False
    if scout.is_plain and not n_before:
        return _work(scout, scout.n_begun, settings) < settings.least_work
    if not _has_checks_to_spare(scout, room, settings):
        return False
    if scout.promises_much():
        return not n_before and _work(scout, scout.n_begun, settings) < settings.least_work
    is_early = scout.search.looks < settings.first_looks
    return _share(scout, settings) < (settings.first_exploring if is_early else settings.exploring)


def should_try_a_basin(scout: Scout, in_vain: int, room: float, settings: ScheduleSettings) -> bool:
    """Whether the bottom of another basin is worth a check, however poor it looks. Checks in one
    basin say little of another, and their small errors make the correction too sure of itself."""
    if not (scout.is_plain and len(scout.pairs)) or scout.promises_much():
        return False
    return in_vain < settings.basin_patience and _has_checks_to_spare(scout, room, settings)


def should_return(scout: Scout, settings: ScheduleSettings) -> bool:
    """Whether one that has given way has since fallen to half of its share."""
    has_fallen = _share(scout, settings) < settings.exploring / 2
    return has_fallen and not only_finds_a_start(scout, settings)


def is_broken(scout: Scout, settings: ScheduleSettings) -> bool:
    """Whether its first designs have all failed, or have all given the same."""
    designs, count = scout.designs, len(scout.designs.results)
    if count < settings.failures or _work(scout, count, settings) < settings.least_work:
        return False
    sound = designs.succeeded()
    values = np.column_stack([designs.cost[sound], designs.constraints[sound]])
    return not (values != values[:1]).any()


def _has_checks_to_spare(scout: Scout, room: float, settings: ScheduleSettings) -> bool:
    """Beyond those that the slope of the discrepancy and a few steps may need."""
    return room > scout.designs.space.dimension + settings.kept_checks


def _work(scout: Scout, n_designs: int, settings: ScheduleSettings) -> float:
    return n_designs * max(scout.level.share, settings.cheapest)


def _share(scout: Scout, settings: ScheduleSettings) -> float:
    """The scout's part of its own work and the last level's."""
    work = _work(scout, scout.n_begun, settings)
    return work / max(work + scout.last.designs.n_told, 1e-9)
