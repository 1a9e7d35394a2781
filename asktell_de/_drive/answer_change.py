"""Runs beside the search join its own, so they can change the answer. This says how."""

from .._core import Internals
from .._store import Run


class AnswerChange:
    """Make it before the runs, and ask for its `sentence` after them."""

    def __init__(self, run: Run) -> None:
        optimizer = run.result().optimizer
        self._run, self._best = run, optimizer.best
        self._front = set(optimizer.front.ids.tolist())

    def sentence(self) -> str | None:
        """None if the answer is as it was, or if there was none."""
        optimizer = self._run.result().optimizer
        before, now = self._best, optimizer.best
        if before is None or now is None:
            return None
        changes, which = [], "the best design"
        if optimizer.n_objectives > 1:
            which = "the balanced design"
            if set(optimizer.front.ids.tolist()) != self._front:
                changes.append("the front has other designs")
        elif now.params != before.params:
            fitness = f"a fitness of {now.fitness:.6g} in place of {before.fitness:.6g}"
            changes.append(f"another design (id {now.id}) is now the best, with {fitness}")
            which = "it"
        if now.feasible and not before.feasible:
            changes.append(f"{which} is now feasible")
        elif before.feasible and not now.feasible:
            lack = Internals(optimizer).missing_evidence()
            changes.append(f"{which} is no longer known to be feasible" + f" ({lack})" * bool(lack))
        return f"These runs have changed the answer: {', and '.join(changes)}." if changes else None
