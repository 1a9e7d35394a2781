"""Study files, and the CSV files that go with them.

    text -> document -> variables, settings -> study
    text -> sheet, numerals -> results (a warm start, or what `tell` is given)

Only `study` and `results` need the `evaluators` package.
"""
