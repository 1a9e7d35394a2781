"""From a good nominal design to one that enough builds meet the limits of, with the evidence.

A round fits the model, steps to its best design, and runs the builds of that design which are most
likely to fail. So each step is also a check. Once the steps have settled, or the budget is near its
end, it *closes*: the limits get their whole margins, the probes and the nominal build are run, and
the design is judged. If the model cannot be trusted, it backs off and samples.
"""

from typing import NamedTuple

import attrs
import numpy as np

from ..basics.pickling import stored
from ..basics.types import Floats
from ..numerics.distributions import clean_trials
from . import checks
from .basins import n_probes
from .checks import Check
from .estimate import Estimate, on_the_model
from .ledger import Ledger
from .model import BuildModel, Memory
from .move import Care, Move, best_move
from .neighbourhood import Neighbourhood
from .region import Box
from .sampling import Sample
from .settings import SCATTER
from .tails import Tails

_MOST_BUILDS = 20_000  # in a sample; no simulation worth this search is cheap enough for more


class Room(NamedTuple):
    """The runs that are left, and how many go out together."""

    runs: int
    width: int


@stored
@attrs.define(eq=False)
class Refinement:
    start: int  # the design that it began from
    design: Floats  # where it is
    answer: int = -1  # its best design with an estimate
    over: bool = False

    box: Box = attrs.Factory(Box)
    memory: Memory = attrs.Factory(dict)
    busy: list[str] = attrs.Factory(list)  # the outputs whose errors mattered in the last round
    doubted: bool = False  # whether the model was, when it was last judged
    size: int = SCATTER.tails.fine  # of the sample on the model, for an answer
    n_binding: int = 0
    rounds: int = 0
    closing_rounds: int = 0
    settled: bool = False  # whether the steps have
    reopened: int = 0  # how often, by spare runs
    ripe: bool = False  # whether the last closing step left nothing to gain
    hemmed_in: bool = False  # whether it would have gone further

    awaited: list[int] = attrs.Factory(list)  # the runs of this round
    judged: int = -1  # the design to judge once they are in

    backing_off: float = 1.0  # the factor by which it aims below the share that may fail
    retreats: int = 0  # how often it has backed off
    sample: Sample | None = None
    samples: int = 0  # that were begun

    # Asking.

    def runs_to_close(self, ledger: Ledger, width: int) -> int:
        """The probes, a run for each limit, and two tries at the nominal build."""
        return max(n_probes(ledger) + self.n_binding + 2 * ledger.n_cases + 1, 2 * width)

    def propose(self, ledger: Ledger, room: Room, rng: np.random.Generator) -> None:
        """Queues the runs of the next round, if it has any."""
        if self.sample:
            count = max(self.sample.planned // 8, room.width)
            self.awaited = self.sample.draw(ledger, count, rng).tolist()
            return
        around = Neighbourhood(ledger, self.design)
        self.rounds += 1
        try:
            if self.rounds == 1:
                wanted = self._opening(around, rng)
            else:
                wanted = self._round(around, room, rng)
        except (np.linalg.LinAlgError, ArithmeticError):
            wanted = checks.spare(around, len(around.axes) + 1, rng)
            self.over = self.rounds > SCATTER.refinement.rounds // 2
        self.awaited = checks.queue(ledger, wanted[: room.runs])

    def _opening(self, around: Neighbourhood, rng: np.random.Generator) -> list[Check]:
        """The start is judged as soon as may be, so that the answer has a reliability."""
        wanted = checks.nominal(around)
        for case in range(around.ledger.n_cases):
            wanted += checks.stencil(around, case, self.box.radius, rng)
        self.judged = self.start
        return wanted

    def _round(self, around: Neighbourhood, room: Room, rng: np.random.Generator) -> list[Check]:
        ledger, settings = around.ledger, SCATTER.refinement
        anew = self.doubted or self.rounds % settings.refit_every == 0
        model, self.doubted = BuildModel(around, self.memory, self.busy, anew), False
        short = room.runs < self.runs_to_close(ledger, room.width) + max(self.n_binding, room.width)
        was_closing = self.settled or (short and not checks.probes(around))
        if not was_closing:
            radii = np.full(around.free.sum(), self.box.radius)
            move = self._move(model, radii, "whole" if short else "early", rng)
            self.box.follow(self.design, move.step)
            self.design, around = move.design, Neighbourhood(ledger, move.design)
            self.settled = move.gain < settings.small_gain and move.error < settings.small_error
            self.settled |= self.rounds > settings.rounds + len(around.axes)
            if not (self.settled or short):
                return self._exploring(around, move, rng)
            model = BuildModel(around, self.memory, None)
        return self._closing(model, room, rng)

    def _exploring(
        self, around: Neighbourhood, move: Move, rng: np.random.Generator
    ) -> list[Check]:
        wanted = checks.after_a_step(around, move, rng)
        if not wanted or self.rounds % SCATTER.refinement.answer_every == 0:
            wanted += self._to_judge(around)
        return wanted

    def _closing(self, model: BuildModel, room: Room, rng: np.random.Generator) -> list[Check]:
        around, settings = model.around, SCATTER.refinement
        close, wide = self.box.for_closing(around)
        ample = room.runs > 2 * self.runs_to_close(around.ledger, room.width)
        radii = wide if self.hemmed_in and ample else close
        move = self._move(model, radii, "final", rng)
        if not move.reliable and radii is close:
            move = self._move(model, radii := wide, "final", rng)
        at_the_edge = bool((np.abs(move.step) > 0.95 * radii).any())
        self.hemmed_in = at_the_edge and move.gain > settings.small_gain
        self.ripe = not self.hemmed_in and move.error < 2 * settings.small_error
        if move.needed or move.gain > settings.least_gain or checks.nominal(around):
            self.design, around = move.design, Neighbourhood(around.ledger, move.design)
        # The evidence may have shown a slope that the model did not know of.
        surprised = move.gain > settings.surprising_gain and not self.retreats
        self.settled &= not surprised or self.rounds > settings.rounds + len(around.axes)
        self.closing_rounds += self.settled

        nominal = self._to_judge(around)
        untested = checks.untested(around, move.binding)
        evidence = checks.in_the_tails(around, untested) + checks.probes(around)
        vague = [limit for limit in move.vague if not any(limit is each for each in untested)]
        wanted = evidence + checks.in_the_tails(around, vague)
        # The evidence may move the design again. So the nominal runs wait, if they are many.
        spare = room.runs - max(len(wanted), room.width)
        if evidence and 1 < len(nominal) <= spare and len(wanted + nominal) > room.width:
            self.judged = -1
            return wanted
        if nominal or wanted or self.settled:
            return nominal + wanted
        return checks.spare(around, room.runs, rng)  # too few are left to go further

    def _to_judge(self, around: Neighbourhood) -> list[Check]:
        [self.judged] = around.ledger.enter_aside(around.design[None]).tolist()
        return checks.nominal(around)

    def _move(self, model: BuildModel, radii: Floats, care: Care, rng: np.random.Generator) -> Move:
        alpha, settings = model.around.ledger.alpha / self.backing_off, SCATTER.tails
        tails = Tails(model, self.size if care == "final" else settings.coarse, alpha)
        may_grow = care == "final" and self.size < settings.finest and not self.retreats
        if may_grow and tails.sampling_error() > settings.exact:
            self.size = settings.finest
            tails = Tails(model, self.size, alpha)
        move = best_move(tails, radii, care, rng)
        self.busy, self.n_binding = move.busy, min(len(move.binding), len(radii) + 1)
        return move

    # Telling.

    def weigh(self, ledger: Ledger, estimates: dict[int, Estimate], room: int) -> None:
        """Ends the round, whose runs are all in."""
        judged, awaited = self.judged, self.awaited
        self.judged, self.awaited = -1, []
        if self.sample:
            self._weigh_sample(self.sample, ledger, estimates)
            return
        if awaited and not (self.settled or ledger.have_succeeded(np.array(awaited)).any()):
            self.design = self.box.take_back(self.design)
        exhausted = self.closing_rounds >= SCATTER.refinement.closing_rounds
        estimate = self._judge(ledger, judged, proven=False) if judged >= 0 else None
        if estimate is None:
            self.over |= exhausted
            return
        self.doubted = bool(estimate.doubt) and not self.retreats
        self._offer(judged, estimate, ledger, estimates, room)
        if not self.settled:
            return
        polished = self.closing_rounds >= SCATTER.refinement.polishing_rounds
        if (estimate.feasible and self.ripe) or (estimates[self.answer].feasible and polished):
            self.over = True
        elif estimate.doubt and self.closing_rounds >= 3 and not estimates[self.answer].feasible:
            self._do_without_the_model(ledger, judged, room)
        elif exhausted:
            self.over = True
        elif not estimate.feasible and self.closing_rounds >= 2:
            self.backing_off *= SCATTER.refinement.tightening

    def _judge(self, ledger: Ledger, design: int, proven: bool) -> Estimate | None:
        if not ledger.have_succeeded(ledger.nominal_runs(design)).all():
            return None
        try:
            around = Neighbourhood(ledger, ledger.designs.rows[design])
            # A design is first judged by the very model that it was chosen on.
            model = BuildModel(around, self.memory, self.busy if proven else None)
            size = self.size if self.rounds > 1 or proven else SCATTER.tails.coarse
            return on_the_model(model, size, proven)
        except (np.linalg.LinAlgError, ArithmeticError):
            return None

    def _offer(
        self,
        design: int,
        estimate: Estimate,
        ledger: Ledger,
        estimates: dict[int, Estimate],
        room: int,
    ) -> None:
        """A later design replaces the last, unless that is clearly safer, also by the new runs."""

        def former_is_safer() -> bool:
            if design == self.answer or not (former := estimates.get(self.answer)):
                return False
            reached = min(former.reliability, 1 - ledger.alpha)
            far_short = estimate.reliability < reached - SCATTER.refinement.far_short
            return far_short or (former.feasible and not estimate.feasible)

        if former_is_safer():
            self.review(ledger, estimates, room)
        if former_is_safer():
            return
        was_proven = design == self.answer and design in estimates and estimates[design].feasible
        if was_proven and not estimate.feasible:
            self.review(ledger, estimates, room)
            return
        estimates.pop(self.answer, None)
        self.answer, estimates[design] = design, estimate

    def review(self, ledger: Ledger, estimates: dict[int, Estimate], room: int) -> None:
        """Holds its answer to the runs that have come since. It goes on if they refute it, or if
        they may allow smaller margins."""
        former, settings = estimates.get(self.answer), SCATTER.refinement
        if former is None or former.sampled:
            return
        if not (estimate := self._judge(ledger, self.answer, proven=former.feasible)):
            return
        estimates[self.answer] = estimate
        if not (self.over and former.feasible):
            return
        unused = 1 - (1 - estimate.reliability) / ledger.alpha
        may_gain = unused > settings.unused_share and self.n_binding and not self.retreats
        if not estimate.feasible:
            self.over, self.closing_rounds, self.doubted = False, 0, True
        elif may_gain and self.reopened < settings.reopenings and room >= 2 * ledger.n_cases:
            self.over, self.closing_rounds = False, settings.polishing_rounds - 2
            self.design = ledger.designs.rows[self.answer].copy()
            self.reopened += 1

    def _do_without_the_model(self, ledger: Ledger, design: int, room: int) -> None:
        """Backs off, and then samples if the budget allows."""
        settings = SCATTER.refinement
        fewest = clean_trials(1 - ledger.alpha, SCATTER.evidence.confidence)
        affordable = min(room // ledger.n_cases, _MOST_BUILDS)
        last_chance = affordable < fewest + 2 * self.runs_to_close(ledger, 1)
        if affordable >= fewest and (self.retreats or last_chance):
            self.sample = Sample(design, min(affordable, int(settings.samples * fewest)))
            self.samples += 1
        elif self.retreats < settings.retreats:
            self._back_off()
        else:
            self.over = True

    def _back_off(self) -> None:
        self.backing_off *= SCATTER.refinement.backing_off
        self.retreats += 1
        self.closing_rounds = 0

    def _weigh_sample(self, sample: Sample, ledger: Ledger, estimates: dict[int, Estimate]) -> None:
        if not sample.is_over(ledger):
            return
        self.sample = None
        if (by_model := estimates.get(sample.design)) is None:
            self.over = True  # an earlier design is proven
            return
        estimates[sample.design] = estimate = sample.estimate(ledger, by_model)
        self.over = estimate.feasible or self.samples >= SCATTER.refinement.sampling_tries
        self._back_off()
