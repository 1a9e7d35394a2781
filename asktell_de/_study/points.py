"""The designs in a CSV file, for `sample --points`."""

import logging
from pathlib import Path
from typing import Any, NamedTuple

from .._core import Conditions
from .earlier import LeftOut, value_in
from .mistakes import InputError, listing
from .rows import ResultSheet
from .run_table import fixed_values
from .study import Study

logger = logging.getLogger(__name__)


class Point(NamedTuple):
    line: int
    params: dict[str, Any]


def read_points(path: Path, study: Study, conditions: Conditions) -> list[Point]:
    """Other columns than the design's are passed over, so a table of results serves too."""
    sheet, variables = (
        ResultSheet(path, study.variables, study.scoring),
        conditions.design.variables,
    )
    fixed, columns = fixed_values(variables), {}
    for name in variables:
        if (nominal := sheet.nominal.get(name, "")) in sheet:  # beside the value as it was built
            columns[name] = nominal
        elif name in sheet:
            columns[name] = name
        elif name not in fixed:
            raise sheet.missing(name, "each design needs a value for every variable")
    if given := [name for name in conditions.names if name in sheet]:
        message = "%s: %s is no part of a design, so that column is passed over"
        logger.warning(message, path, listing(given))

    points = []
    for row in sheet.rows:
        if not any(sheet.text(row, column) for column in columns.values()):
            continue
        try:
            read = {n: value_in(sheet, row, column, variables[n]) for n, column in columns.items()}
        except LeftOut as reason:
            raise sheet.error(row, f"{reason}; correct that row, or change the study") from None
        points.append(Point(row.line, fixed | read))
    if not points:
        raise InputError(path, "", "there is no design under the header; give a row for each")
    return points
