"""A stand-alone simulation: parcels arrive at random, and are packed and then checked.

    python3 simulate.py PACKING_RATE CHECKING_RATE SEED

One parcel arrives a minute on average, and all times are exponential. Like any real solver, this
program knows nothing of the optimizer.
"""

import random
import sys

WARM_UP, PARCELS = 200, 2000


def minutes_in_the_shop(rates, seed):
    """The mean over the parcels, by Lindley's recursion at each station."""
    draw = random.Random(seed).expovariate
    arrival, free_at, total = 0.0, [0.0] * len(rates), 0.0
    for parcel in range(WARM_UP + PARCELS):
        arrival += draw(1)
        time = arrival
        for station, rate in enumerate(rates):
            time = free_at[station] = max(time, free_at[station]) + draw(rate)
        if parcel >= WARM_UP:
            total += time - arrival
    return total / PARCELS


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    *rates, seed = sys.argv[1:]
    print(f"minutes = {minutes_in_the_shop([float(rate) for rate in rates], int(seed)):.6f}")
