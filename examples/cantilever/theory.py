"""The lightest cantilever by Euler-Bernoulli beam theory, beside the one CalculiX found."""

import json
from pathlib import Path

LENGTH, WIDTH, STEPS = 1000, 20, 5  # mm
LOAD, MODULUS, DENSITY, LIMIT = 500, 210_000, 7.85e-6, 5  # N, N/mm^2, kg/mm^3, mm

# The tip sinks by the sum of c / h^3 over the steps, each from a to b as measured from the tip.
ends = [LENGTH * (1 - i / STEPS) for i in range(STEPS + 1)]
compliance = [
    4 * LOAD * (ends[i] ** 3 - ends[i + 1] ** 3) / (MODULUS * WIDTH) for i in range(STEPS)
]
# At the least mass every step buys stiffness at the same price, so h is proportional to c^(1/4).
scale = (sum(c**0.25 for c in compliance) / LIMIT) ** (1 / 3)
heights = {f"h{i}": scale * c**0.25 for i, c in enumerate(compliance, start=1)}
mass = DENSITY * WIDTH * LENGTH / STEPS * sum(heights.values())

if __name__ == "__main__":
    path = Path(__file__).parent / "cantilever.run" / "result.json"
    if not path.exists():
        raise SystemExit(f"There is no {path} yet: run `asktell-de run cantilever.toml` first.")
    result = json.loads(path.read_text())
    print(f"{'':10}{'CalculiX':>10}{'theory':>10}")
    for name, height in heights.items():
        print(f"{name + ' (mm)':10}{result['params'][name]:10.2f}{height:10.2f}")
    print(f"{'mass (kg)':10}{result['fitness']:10.3f}{mass:10.3f}")
