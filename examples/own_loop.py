"""Your own loop: the optimizer proposes, your code simulates.

Find the launch that carries a ball the furthest through air, under a ceiling 12 m high.
"""

import math

from asktell_de import Optimizer


def throw(angle, speed, drag=0.01, dt=0.005):
    """Return the range and the greatest height, in metres."""
    x = y = top = 0.0
    vx, vy = speed * math.cos(math.radians(angle)), speed * math.sin(math.radians(angle))
    while y >= 0:
        slowing = drag * math.hypot(vx, vy)
        vx, vy = vx - slowing * vx * dt, vy - (9.81 + slowing * vy) * dt
        x, y = x + vx * dt, y + vy * dt
        top = max(top, y)
    return x - y * vx / vy, top


opt = Optimizer(
    {"angle": (5, 85), "speed": (10, 35)},
    maximize=True,
    n_constraints=1,
    max_evaluations=100,
    seed=1,
)
while not opt.done:
    X = opt.ask()
    flights = [throw(**params) for params in opt.params(X)]
    opt.tell(X, [reach for reach, _ in flights], [[top - 12] for _, top in flights])

angle, speed = opt.best.x
print(f"range = {opt.best.fitness:.2f} m, at {angle:.1f} degrees and {speed:.1f} m/s")
