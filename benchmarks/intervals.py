"""How often a fit's 95% interval holds the truth, when the noise of its data is correlated.

The models are linear, so the fit is exact and only the errors are on trial. Each cell has the share
of fits in which a correlation was found, and the coverage before and after allowing for it.

python benchmarks/intervals.py [--fits 300]
"""

import argparse

import numpy as np
from scipy.signal import lfilter

from asktell_de._explain.serial import allow_for_correlation


def decay(count):
    """The Jacobian of a decay to a base, and the size of the signal."""
    t = np.linspace(0, 5, count)
    return np.column_stack([np.exp(-t), t * np.exp(-t), np.ones(count)]), np.exp(-t) + 0.05


def river(count):
    """The same for showers that drain through a quick and a slow store."""
    rng = np.random.default_rng(5)
    rain = rng.exponential(size=count) * (rng.random(count) < 0.12)
    quick, slow = lfilter([1], [1, -0.7], rain), lfilter([0.05], [1, -0.97], rain)
    return np.column_stack([quick, lfilter([0, 1], [1, -0.7], quick), slow]), quick + slow + 0.1


def series(rng, count, rho):
    """x[i] = rho x[i - 1] + noise, with a variance of 1."""
    return lfilter([np.sqrt(1 - rho**2)], [1, -rho], rng.normal(size=count + 300))[300:]


MODELS = {f"decay, {n}": decay(n) for n in (30, 100, 400)} | {"river, 365": river(365)}
NOISES = {
    "independent": lambda rng, n, size: rng.normal(size=n),
    "independent, with outliers": lambda rng, n, size: rng.standard_t(3, size=n),
    "independent, as the signal": lambda rng, n, size: size * rng.normal(size=n),
    "rho 0.5": lambda rng, n, size: series(rng, n, 0.5),
    "rho 0.8": lambda rng, n, size: series(rng, n, 0.8),
    "rho 0.95": lambda rng, n, size: series(rng, n, 0.95),
    "rho 0.9, plus independent": lambda rng, n, size: series(rng, n, 0.9) + rng.normal(size=n),
    "rho 0.8, as the signal": lambda rng, n, size: size * series(rng, n, 0.8),
    "running mean of 8": lambda rng, n, size: np.convolve(rng.normal(size=n + 7), [1] * 8, "valid"),
}


def trial(jacobian, noise):
    """Whether a correlation was found, and the shares of the parameters that are covered."""
    estimator = np.linalg.pinv(jacobian)
    misses = estimator @ noise
    residuals = noise - jacobian @ misses
    plain = estimator @ estimator.T * (residuals @ residuals) / (len(noise) - len(misses))
    found = allow_for_correlation(jacobian, residuals)
    both = plain, found.covariance if found else plain
    return bool(found), *(np.mean(abs(misses) <= 1.96 * np.sqrt(c.diagonal())) for c in both)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fits", type=int, default=300)
    parser.add_argument("--seed", type=int, default=2)
    arguments = parser.parse_args()
    print(f"{'':28}" + "".join(f"{name:>22}" for name in MODELS))
    for name, noise in NOISES.items():
        cells, rng = [], np.random.default_rng(arguments.seed)
        for jacobian, size in MODELS.values():
            trials = [trial(jacobian, noise(rng, len(size), size)) for _ in range(arguments.fits)]
            cells.append("{:.0%}: {:.0%} > {:.0%}".format(*np.mean(trials, axis=0)))
        print(f"{name:28}" + "".join(f"{cell:>22}" for cell in cells), flush=True)


if __name__ == "__main__":
    main()
