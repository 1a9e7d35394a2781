"""Sharing out the places that a batch has left.

The search makes one good step for each batch, and the designs beside it add less. So the places
first go to further cases of the designs under way, which spares them a later stage.
"""

from .settings import BatchSettings


def share_out(
    places: int, lacking: list[int], n_cases: int, may_begin: bool, settings: BatchSettings
) -> tuple[list[int], int]:
    """For designs that lack so many cases, how many each gets; and how many new designs follow."""
    width = min(max(settings.least_cases, round(settings.share * n_cases)), n_cases)
    extra = []
    for count in lacking:
        extra.append(min(max(width - (n_cases - count), 0), places))
        places -= extra[-1]

    if not may_begin or places < settings.least_share * width:
        while places and (short := [i for i, count in enumerate(lacking) if extra[i] < count]):
            for i in short[:places]:
                extra[i] += 1
            places -= len(short[:places])
    return extra, max(places // width, 1) if places else 0
