"""The headings of our own columns, which are the same in a file and in a data frame."""

from collections.abc import Iterable, Sequence


def own_column(name: str, variables: Iterable[str]) -> str:
    """The heading of one of our columns, such as "fitness". A variable keeps its own name, and
    a column that would share it (in any letter case) takes underscores at its end."""
    taken = {variable.lower() for variable in variables}
    while name.lower() in taken:
        name += "_"
    return name


def fitness_columns(count: int, variables: Sequence[str]) -> list[str]:
    names = ["fitness"] if count == 1 else [f"fitness_{n + 1}" for n in range(count)]
    return [own_column(name, variables) for name in names]


def constraint_columns(count: int, variables: Sequence[str]) -> list[str]:
    return [own_column(f"constraint_{n + 1}", variables) for n in range(count)]


def nominal_column(name: str, variables: Sequence[str]) -> str:
    """For the design's value of a variable that scatters."""
    return own_column(f"{name}_nominal", variables)
