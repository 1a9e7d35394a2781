"""What becomes of a folder that holds a run: it is resumed, carried over, set aside or refused."""

import logging
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from ..._core import CheckpointError
from ..errors import ChangedError
from ..record import Record
from .carrying import Carrier
from .comparison import Problem
from .rounding import misjudged, ran_here
from .unread import Reread, is_mended, read_again

ON_CHANGE = ("refuse", "restart", "continue")

_MOST_LINES = 10

_log = logging.getLogger("asktell_de")


class OldRun(NamedTuple):
    """What is at stake in a folder."""

    path: Path
    has_results: bool
    has_successes: bool  # of its own, beyond a warm start
    has_handed_out: bool  # `asktell-de ask` has printed ids
    has_outstanding: bool  # and some of them have no result yet
    has_retries: bool  # a broken case has left failures that are to be tried again
    read_records: Callable[[], list[Record]]  # slow, and seldom needed
    n_mended: int  # failures to read an output that is now read in another way
    read_taken_back: Callable[[], list[Record]]  # the streak of failures that stopped it
    reread: Reread | None  # None if the files of its runs may be another solver's


class Resume(NamedTuple):
    """The search goes on where it was, under this problem."""

    problem: Problem


class CarryOver(NamedTuple):
    """The old run is set aside, and a new search starts from these results."""

    records: list[Record]
    notes: list[str]  # for the user
    reruns: list[Record]  # failures whose points are run again, before it begins


class Restart(NamedTuple):
    """A new search starts from nothing."""

    set_aside: bool


Decision = Resume | CarryOver | Restart


def decide(old: OldRun, carrier: Carrier, on_change: str) -> Decision:
    """Raises `ChangedError` if results are at stake and `on_change` is "refuse"."""
    change = carrier.change
    if old.has_successes and change.outside_files:
        doubt = "if the solver reads that, the results so far may no longer hold"
        _log.warning(
            "%s has changed since the last run; %s", ", ".join(change.outside_files), doubt
        )
    if old.has_successes and on_change == "continue":
        _refuse_another_dakota_order(old, carrier)

    # Points that were handed out are work in progress, and their ids must keep their meaning.
    at_stake = old.has_successes or (old.has_handed_out and bool(change.in_search))
    if change.needs_consent and at_stake:
        is_harmless = change.only_lists_other_cases and not old.has_outstanding
        if on_change == "refuse" and not is_harmless:
            raise _refusal(old, carrier)
        if on_change == "restart":
            return Restart(set_aside=True)
        if change.in_search or change.alters_scores or old.n_mended:
            return _carry_over(old, carrier)
    elif change.in_search or (change.in_model and not old.has_handed_out):
        return _after_only_failures(old, carrier)

    if old.has_retries or (on_change == "continue" and _rounding_matters(old, carrier)):
        return _carry_over(old, carrier)
    if change.drops_rules:
        _log.warning("the run in %s had rules, and now goes on without any", old.path)
    return Resume(change.resumed())


def _after_only_failures(old: OldRun, carrier: Carrier) -> Decision:
    """The user is mending a study. If the fault lay in its objective or in how an output is
    read, the runs were sound."""
    change = carrier.change
    if (change.alters_scores and not change.alters_solver) or old.reread:
        streak = old.read_taken_back() if old.reread else []
        rescued = _carry_over(old, carrier, [r for r in streak if is_mended(r.error, change)])
        if any(not r.failed and (r.purpose or not r.added) for r in rescued.records):
            return rescued
    return Restart(set_aside=old.has_results)


def _rounding_matters(old: OldRun, carrier: Carrier) -> bool:
    if not (formats := carrier.change.unrounded):
        return False
    records = list(filter(ran_here, old.read_records()))
    return misjudged(records, formats, carrier.optimizer, carrier.objective) is not None


def _carry_over(old: OldRun, carrier: Carrier, taken_back: Sequence[Record] = ()) -> CarryOver:
    change, records = carrier.change, [*old.read_records(), *taken_back]
    carried = carrier.carry(records)
    notes = [f"{len(carried)} of its {len(records)} results still fit, and go on"]
    if errors := [
        record.error for record in carried if record.failed and not carrier.keeps_failures
    ]:
        notes.append(f"{len(errors)} of them fail under this objective: {errors[0]}")
    if unknown := [name for name in carrier.change.added_params if not carrier.knows(name)]:
        notes.append(f"they have no value for {unknown[0]}, which `was` could have given")
    if change.in_search:
        return CarryOver(carried, notes, [])

    known = {record.x for record in carried}
    unread = [r for r in records if is_mended(r.error, change) and r.x not in known]
    read, left = read_again(unread, old.reread, carrier.optimizer, carried)
    reruns = [record for record in left if not record.added]
    if unread:
        failing = [record for record in read if record.failed]
        notes.append(
            f"{len(unread)} more had failed on an output that has changed: {len(read)} are read "
            f"again from their files, and {len(reruns)} will be run again"
        )
        notes += [f"{len(failing)} of those still fail: {r.error}" for r in failing[:1]]
    return CarryOver(carried + read, notes, reruns)


def _refuse_another_dakota_order(old: OldRun, carrier: Carrier) -> None:
    """A driver that reads by position would have taken the old values for other variables."""
    if orders := carrier.change.dakota_orders:
        was, now = (", ".join(order[:20]) for order in orders)
        raise CheckpointError(
            f"the results in {old.path} had params.in in the order {was}, and it is now "
            f"{now}; one run cannot have both. Restore the old order (a run of release 0.1 had "
            'dakota_order = "declared"), or start afresh with --restart or on_change="restart"'
        )


def _refusal(old: OldRun, carrier: Carrier) -> ChangedError:
    change, advice = carrier.change, {}
    for name in change.added_variables:
        if name in carrier.former:
            hint = f"; the old results count as {name} = {carrier.former[name]!r}"
        elif carrier.knows(name):
            hint = "; each old result counts as one seed of its design"
        else:
            hint = "; to keep the old results, give the value that it had as `was`"
        advice[f"variables.{name}: added"] = hint
    for name in change.added_params:
        if name not in change.added_variables and name not in carrier.former:
            hint = (
                f"; to keep the old results, give the value that it had: was = {{ {name} = ... }}"
            )
            advice[f"the cases' value {name}: added"] = hint
    lines = [line + advice.get(line, "") for line in change.in_search + change.in_model]
    if len(lines) > _MOST_LINES:
        shown = _MOST_LINES - 1
        lines = [*lines[:shown], f"and {len(lines) - shown} more"]
    if old.n_mended and not change.in_search:
        lines.append(f"(going on would read or run again the {old.n_mended} that failed on this)")
    error = ChangedError(
        f"the problem has changed since the run in {old.path}, so its results may no longer hold:\n"
        + "".join(f"  {line}\n" for line in lines)
        + 'Pass on_change="restart" to start afresh (the old files are set aside), '
        'on_change="continue" to go on with the results that still fit, or choose another folder'
    )
    error.changes = tuple(lines)
    return error
