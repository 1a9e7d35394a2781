"""Show the answer of `asktell-de run surface.toml` beside the exact one, a catenary."""

import json
import math
import sys
from pathlib import Path

PLACES = {"y1": 1.5, "y2": 2.0, "y3": 2.5, "y4": 3.0, "y5": 3.5}
# For y = 2 cosh((x - 5) / 2), the integrand 2 pi y sqrt(1 + y'^2) is 2 pi (1 + cosh(x - 5)).
EXACT_AREA = 2 * math.pi * (3 + math.sinh(4) - math.sinh(1))

path = Path(__file__).parent / "surface.run" / "result.json"
if not path.exists():
    sys.exit(f"There is no {path} yet: run `asktell-de run surface.toml` first.")
result = json.loads(path.read_text())
if result["fitness"] is None:
    sys.exit(f"No solver run has succeeded yet: see {path.parent / 'failed'}.")

print(f"\nAfter {result['evaluations']} solver runs, beside the exact y = 2 cosh((x - 5) / 2):\n")
print(f"{'':8}{'found':>10}{'exact':>10}")
for name, x in PLACES.items():
    print(f"{f'y({x})':8}{result['params'][name]:10.4f}{2 * math.cosh((x - 5) / 2):10.4f}")
error = abs(result["fitness"] / EXACT_AREA - 1)
print(f"{'area':8}{result['fitness']:10.4f}{EXACT_AREA:10.4f}   {error:.4%} apart")
