"""The OpenMDAO driver beside OpenMDAO's own, on Sellar's problem.

    python drivers.py

Each figure is the number of model runs until one is within 0.01 of the optimum, with no constraint
above 1e-6. Runs for differences count. DifferentialEvolutionDriver needs pydoe.
"""

import argparse
import os
import warnings

import numpy as np
import openmdao.api as om
from openmdao.test_suite.components.sellar_feature import SellarMDA

from asktell_de.adapters.openmdao import Driver

OPTIMUM = 3.18339395
LOW, HIGH = np.array([0, -10, 0]), np.array([10, 10, 10])  # x, and the two of z
USUAL_START = np.array([1.0, 5.0, 2.0])


def evolution(seed):
    os.environ["DifferentialEvolutionDriver_seed"] = str(seed)  # noqa: SIM112
    return om.DifferentialEvolutionDriver(max_gen=50, pop_size=20)


DRIVERS = {
    "Ours": lambda seed: Driver(max_evaluations=60, seed=seed),
    "tolerance": lambda seed: Driver(max_evaluations=60, seed=seed, tolerance=1e-3),
    "SLSQP": lambda seed: om.ScipyOptimizeDriver(optimizer="SLSQP", disp=False),
    "COBYLA": lambda seed: om.ScipyOptimizeDriver(optimizer="COBYLA", disp=False),
    "DifferentialEvolutionDriver": evolution,
}


class Tally(om.ExplicitComponent):
    """Sees each run of the model, also those for differences, which no recorder does.

    The objective passes through it, or OpenMDAO would leave it out as irrelevant.
    """

    def setup(self):
        self.solved = []
        for name in "obj", "con1", "con2":
            self.add_input(name)
        self.add_output("objective")

    def compute(self, inputs, outputs):
        outputs["objective"] = inputs["obj"]
        feasible = max(inputs["con1"], inputs["con2"]) <= 1e-6
        self.solved.append(bool(feasible and inputs["obj"] <= OPTIMUM + 0.01))


def runs_needed(driver, start):
    problem = om.Problem(driver=driver, reports=False)
    model = problem.model
    model.add_subsystem("sellar", SellarMDA(), promotes=["*"])
    tally = model.add_subsystem("tally", Tally(), promotes=["*"])
    model.add_design_var("x", lower=LOW[0], upper=HIGH[0])
    model.add_design_var("z", lower=LOW[1:], upper=HIGH[1:])
    model.add_objective("objective")
    model.add_constraint("con1", upper=0)
    model.add_constraint("con2", upper=0)
    model.approx_totals()
    problem.setup()
    problem.set_solver_print(-1)
    problem["x"], problem["z"] = start[0], start[1:]
    problem.run_driver()
    return tally.solved.index(True) + 1 if any(tally.solved) else np.inf


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=8)
    parser.add_argument("--drivers", nargs="+", choices=DRIVERS, default=list(DRIVERS))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    seeds = range(arguments.seeds)
    anywhere = np.random.default_rng(0).uniform(LOW, HIGH, (len(seeds), 3))
    print("| Median runs; solved in 60 | From the usual start | From random starts |")
    print("|---|---|---|")
    for name in arguments.drivers:
        cells = []
        for starts in [USUAL_START] * len(seeds), anywhere:
            runs = np.array([runs_needed(DRIVERS[name](seed), starts[seed]) for seed in seeds])
            cells.append(f"{np.median(runs):.0f}; {np.sum(runs <= 60)} of {len(runs)}")
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
