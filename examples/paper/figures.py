"""The paper's kinds of figure. Single runs use seed 0; curves sum up all the seeds."""

import numpy as np
from experiments import MODES, PEAKS_EXPERIMENTS, SHAPE_EXPERIMENTS, generations, run
from matplotlib.figure import Figure
from problems import ENDS, GRID, KNOTS, PEAKS, SURFACE, catenary, curve, peaks

COLORS = {"original": "#d55e00", "modified": "#0072b2"}
EVALUATIONS = np.arange(10, 301)
RAND_1 = PEAKS_EXPERIMENTS[0]


def panels(rows, columns, height, **options):
    figure = Figure(figsize=(9, height), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def population():
    """The members on the contours, and the differences between them, which set the step size."""
    runs = generations(RAND_1, "modified", seed=0)
    states = {opt.n_evaluations: np.array(opt.population) for opt in runs}
    grid = np.stack(np.meshgrid(*[np.linspace(-3, 3, 120)] * 2), axis=-1)
    figure, axes = panels(2, 3, 6, subplot_kw={"aspect": "equal"})
    for (above, below), wanted in zip(axes.T, (16, 95, 198), strict=True):
        count = min(states, key=lambda count, wanted=wanted: abs(count - wanted))
        members = states[count]
        above.contour(grid[..., 0], grid[..., 1], peaks(grid), 14, cmap="coolwarm", linewidths=0.8)
        above.plot(*members.T, "k.", markersize=8)
        above.set_title(f"After {count} evaluations")
        differences = (members[:, None] - members)[~np.eye(len(members), dtype=bool)]
        below.plot(*differences.T, ".", color=COLORS["modified"], markersize=4)
        reach = 1.1 * np.abs(differences).max()
        below.set(xlim=(-reach, reach), ylim=(-reach, reach))
    axes[0, 0].set_ylabel("population")
    axes[1, 0].set_ylabel("difference vectors (note the scales)")
    return figure


def courses(experiment, mode, seeds):
    """Mean fitness, best fitness and successes so far, at EVALUATIONS: the median of the seeds."""
    rows = []
    for seed in range(seeds):
        for opt in generations(experiment, mode, seed):
            if opt.n_evaluations >= EVALUATIONS[-1]:
                break
        log = opt.history.generations
        series = log.mean, log.best, np.cumsum(log.successes)
        rows.append([np.interp(EVALUATIONS, log.evaluations, values) for values in series])
    return np.median(rows, axis=0)


def convergence(seeds):
    figure, axes = panels(1, 3, 3)
    for mode in MODES:
        for ax, values in zip(axes, courses(RAND_1, mode, seeds), strict=True):
            ax.plot(EVALUATIONS, values, color=COLORS[mode], label=mode)
    for ax, title in zip(axes, ("Mean fitness", "Best fitness", "Successful trials"), strict=True):
        ax.set(title=title, xlabel="evaluations")
    for ax in axes[:2]:
        ax.axhline(PEAKS.optimum, color="gray", linestyle=":", label="optimum")
    axes[0].legend()
    return figure


def strategies(seeds):
    variants = [each for each in PEAKS_EXPERIMENTS if each.judge == "mean"]
    figure, axes = panels(1, len(variants), 2.8, sharey=True)
    for ax, experiment in zip(axes, variants, strict=True):
        for mode in MODES:
            mean, _, _ = courses(experiment, mode, seeds)
            ax.plot(EVALUATIONS, mean, color=COLORS[mode], label=mode)
        ax.axhline(PEAKS.optimum, color="gray", linestyle=":")
        ax.set(title=experiment.name, xlabel="evaluations")
    axes[0].set_ylabel("mean fitness")
    axes[0].legend()
    return figure


def surface():
    """The best curve over the exact one: when the mean is within 1%, and at the end of the run."""
    experiment = next(each for each in SHAPE_EXPERIMENTS if each.problem is SURFACE)
    finished = {mode: list(generations(experiment, mode, seed=0))[-1] for mode in MODES}
    within_one_percent, _ = run(experiment, "modified", seed=0)
    figure, (left, right) = panels(1, 2, 3.4)
    left.plot(GRID, catenary(GRID), color="0.8", linewidth=6, label="exact catenary")
    for opt, style in (within_one_percent, "--"), (finished["modified"], "-"):
        label = f"{opt.n_evaluations} evaluations: area {opt.best.fitness:.2f}"
        left.plot(GRID, curve(opt.best.x), style, color=COLORS["modified"], lw=1, label=label)
    left.plot(KNOTS, [ENDS[0], *opt.best.x, ENDS[1]], ".", color=COLORS["modified"])
    for mode, opt in finished.items():
        log = opt.history.generations
        excess = log.mean / SURFACE.optimum - 1
        right.semilogy(log.evaluations, excess, color=COLORS[mode], label=mode)
    right.axhline(0.01, color="gray", linestyle=":", label="1%")
    left.set(title="Least surface of revolution, modified", xlabel="x", ylabel="y")
    right.set(title="Mean area above the optimum", xlabel="evaluations", ylim=(1e-5, None))
    left.legend()
    right.legend()
    return figure


def draw_all(folder, seeds):
    """Write the figures, and yield their paths."""
    folder.mkdir(parents=True, exist_ok=True)
    figures = {
        "population": population(),
        "convergence": convergence(seeds),
        "strategies": strategies(seeds),
        "surface": surface(),
    }
    for name, figure in figures.items():
        path = folder / f"paper-{name}.png"
        figure.savefig(path, dpi=90)
        yield path
