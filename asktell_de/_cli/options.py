"""The commands and their options, and the help that a new user starts from."""

import argparse
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn

from .._drive import MAX_SIDE_RUNS
from .._study.mistakes import closest, quote
from .._study.run_values import MAX_WORKERS, read_duration

_GUIDE = """\
A study is a TOML file. This one, beam.toml, is complete:

  [variables]
  width = [0.01, 0.1]
  ribs  = { low = 1, high = 12, integer = true }
  plate = { low = 1, high = 6, step = 0.5 }   # or stock sizes: { values = [1, 2, 5] }
  alloy = { choices = ["steel", "aluminium"] }

  [solver]
  command   = ["./solver", "beam.inp"]        # runs in a fresh folder each time
  templates = { "beam.inp" = "beam.inp.in" }  # with @width@, @ribs@, ... filled in
  timeout   = 600

  [outputs]
  mass = {}                                   # from a line "mass = 1.2" on stdout
  tip  = { file = "beam.dat", after = "displacements", line = 1, field = 3 }

  [objective]
  minimize    = "mass"                        # or a list, for a trade-off
  constraints = ["abs(tip) <= 0.002", "plate <= 200 * width"]  # the second costs no run

  [run]
  max_evaluations = 400
  workers = 4
  # x0 = { width = 0.04, ribs = 4, plate = 2, alloy = "steel" }   # a design to improve

Then:
  asktell-de check beam.toml     see that one solver run works
  asktell-de run beam.toml       optimize; Ctrl-C is safe, and the same command resumes
  asktell-de status beam.run     look in, also while it runs
  asktell-de explain beam.run    see which variables matter, and what each limit costs
  asktell-de verify beam.toml    run the answer again, to see that it holds

For a design that must hold in use, add its conditions to the variables:

  load  = { cases = [800, 1200] }                  # it must hold in each
  seed  = { seed = true }                          # the solver is noisy
  young = { value = 200, sigma = "5%" }            # real parts scatter; on any variable too
  mesh  = { fidelity = [15, 3], cost = [1, 20] }   # search on the cheap level, answer on the last

Cases go with any one of the other three.

To fit a curve, read a column, name the measurements, and compare them:

  [outputs]
  I = { file = "sweep.txt", column = "I" }
  [data]
  I_lab = { file = "measured.csv", column = "I" }
  [derived]
  misfit = "I / I_lab - 1"
  [objective]
  minimize = "rms(misfit)"

Exit status: 0 finished, 1 the run failed, 2 bad input, 130 interrupted.
More: asktell-de COMMAND --help, and docs/solvers.md in the source.
"""
_LOOP = """\
The study needs [variables], and no [solver]. One round of your own loop:

  asktell-de ask beam.toml > points.csv     id,width,ribs
  (evaluate them, in any way and order)
  asktell-de tell beam.toml results.csv     id,fitness

In place of fitness (or fitness_1, fitness_2, ... for several objectives), the file may
have a column for each of the study's [outputs]. A curve goes in one cell: 1.5 2.5 4
Write nan or failed for a run that failed, and leave a row blank to tell it later.
With batch = 16 under [run], each round has 16 points.
When the run is done, ask prints only the header.
"""
_SAMPLE = """\
  asktell-de sample beam.toml --count 20                  designs that fill the space
  asktell-de sample beam.toml --points mine.csv           designs of your own
  asktell-de sample beam.toml --sweep width --count 11    the others stay at the best design

Each design is run with nominal values, in every case, on the last level. The runs go into
the run folder, use none of the budget, and serve a later run. A known one is not made again,
so Ctrl-C is safe, and a larger --count only adds designs.
"""
_VERIFY = """\
The best design is run in every case, on the last level, with seeds or builds that had no
part in choosing it. With neither, it is run once more and compared. To show a reliability
of 99% takes a count of at least 299, which is then the default. If it takes over 3,000,
the default stays 100. Ctrl-C is safe, and the same command resumes.
"""
_ACCEPT = "go on with the old results although the study has changed"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}\nSee {self.prog} --help\n")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any) -> None:
        from importlib.metadata import PackageNotFoundError, version  # slow, and seldom needed

        try:
            print(parser.prog, version("asktell-de"))
        except PackageNotFoundError:
            print(parser.prog, "(not installed)")
        parser.exit()


def parse(words: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="asktell-de",
        description="Finds the best inputs of an expensive solver, in few runs and losing none.",
        epilog=_GUIDE,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", title="commands")

    def command(name: str, purpose: str, epilog: str | None = None) -> argparse.ArgumentParser:
        return commands.add_parser(
            name,
            help=purpose,
            description=f"{purpose[0].upper()}{purpose[1:]}.",
            epilog=epilog,
            formatter_class=parser.formatter_class,
            allow_abbrev=False,
        )

    run = command("run", "optimize a study, or resume it", _GUIDE)
    check = command("check", "run the solver once, and show what was written and read")
    status = command("status", "show where a run stands, also while it runs")
    report = command("report", "write report.html into a run folder")
    explain = command("explain", "show which variables matter, limits' prices, and a fit's errors")
    sample = command("sample", "run designs across the space, from a file, or in a sweep", _SAMPLE)
    verify = command("verify", "run the answer again, on fresh seeds or builds", _VERIFY)
    ask = command("ask", "print points as CSV, for a loop of your own", _LOOP)
    tell = command("tell", "give their results back, from a CSV file", _LOOP)

    for each in (run, check, sample, verify, ask, tell):
        each.add_argument("study", metavar="STUDY", type=Path, help="the study's TOML file")
    tell.add_argument("file", metavar="FILE", type=Path, help="the results; - for standard input")
    for each in (status, report, explain):
        each.add_argument("folder", metavar="DIR", type=Path, help="a run folder, or its study")
    for each in (run, ask, tell):
        _add_folder_options(each)
    for each in (run, check, status, sample, verify, tell, explain):
        each.add_argument("--json", action="store_true", help="print only the result, as JSON")
    _add_run_options(run)
    _add_check_options(check)
    _add_sample_options(sample)
    verify.add_argument(
        "--count",
        metavar="N",
        type=_count(MAX_SIDE_RUNS),
        help="how many fresh seeds or builds (default: 100, or enough for the reliability)",
    )
    add_side_options(verify)
    explain.add_argument(
        "--runs",
        metavar="N",
        type=lambda text: 0 if text == "0" else _count(10**6)(text),
        default=0,
        help="with a study, make up to N runs to settle what would be withheld",
    )
    add_side_options(explain)
    status.add_argument(
        "--watch",
        metavar="TIME",
        nargs="?",
        const=2.0,
        type=_duration,
        help="show it anew as results come, until the run stops; look every TIME (default: 2 s)",
    )
    ask.add_argument(
        "--count",
        metavar="N",
        type=_count(1_000_000),
        help="N new points, whatever is outstanding (default: what the generation waits for)",
    )

    if not words:
        parser.exit(2, parser.format_help())
    if not words[0].startswith("-") and words[0] not in commands.choices:
        meant = f"run {words[0]}" if "." in words[0] else closest(words[0], commands.choices)
        remedy = f"did you mean {meant}?" if meant else f"choose {', '.join(commands.choices)}"
        parser.error(f"{quote(words[0])} is not a command; {remedy}")
    arguments, unknown = parser.parse_known_args(words)
    chosen = commands.choices.get(arguments.command, parser)
    if unknown or chosen is parser:
        word = (unknown or words)[0]
        meant = closest(word.partition("=")[0], chosen._option_string_actions)
        chosen.error(f"unexpected {quote(word)}" + (f"; did you mean {meant}?" if meant else ""))
    if arguments.command == "tell" and arguments.restart:
        chosen.error("--restart would discard the points that these results are for")
    if arguments.command == "sample" and bool(arguments.points) == _chooses_designs(arguments):
        chosen.error("give one of --count N, --points FILE and --sweep NAME [--count N]")
    return arguments


def _chooses_designs(arguments: argparse.Namespace) -> bool:
    return bool(arguments.count or arguments.sweep)


def _add_check_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--best", action="store_true", help="start from the best design of the study's run")
    add(
        "--set",
        metavar="NAME=VALUE",
        action="append",
        default=[],
        help="a variable's value (default: x0, or the middle of its range), or a case; repeatable",
    )
    ways = parser.add_mutually_exclusive_group()
    for option, purpose in {
        "--all-cases": "run the design in each case that --set leaves open, side by side",
        "--all-levels": "run it on each level, and suggest their cost from the times",
        "--twice": "run it twice, to see whether the solver is noisy or uses its seed",
    }.items():
        ways.add_argument(option, action="store_true", help=purpose)
    add("--keep", metavar="DIR", type=Path, help="keep the run's files under DIR")
    _add_out(parser)


def _add_sample_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--count", metavar="N", type=_count(MAX_SIDE_RUNS), help="how many designs")
    add("--points", metavar="FILE", type=Path, help="a CSV file with a column for each variable")
    add("--sweep", metavar="NAME", help="the variable to run across its range")
    add_side_options(parser)


def _add_out(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", metavar="DIR", type=Path, help="the run folder (default: NAME.run by NAME.toml)"
    )


def _add_folder_options(parser: argparse.ArgumentParser) -> None:
    _add_out(parser)
    ways = parser.add_mutually_exclusive_group()
    afresh = "start afresh; the old run is moved to DIR/earlier-N"
    ways.add_argument(
        "--restart",
        action="store_true",
        help=argparse.SUPPRESS if parser.prog.endswith("tell") else afresh,
    )
    ways.add_argument("--accept-changes", action="store_true", help=_ACCEPT)


def add_side_options(parser: argparse.ArgumentParser) -> None:
    """For a command that makes runs beside the search, and cannot do without the old ones."""
    _add_out(parser)
    parser.add_argument("--accept-changes", action="store_true", help=_ACCEPT)
    parser.set_defaults(restart=False)
    _add_worker_options(parser)


def _add_worker_options(parser: argparse.ArgumentParser) -> Callable[..., Any]:
    """Returns what adds a further option to their group."""
    parser.add_argument("--quiet", action="store_true", help="show no progress")
    add = parser.add_argument_group("in place of the study's [run] settings").add_argument
    add("--workers", metavar="N", type=_count(MAX_WORKERS), help="solver runs at the same time")
    add("--scheduler", metavar="ADDRESS", help="run on the workers of this Dask scheduler")
    return add


def _add_run_options(parser: argparse.ArgumentParser) -> None:
    add = _add_worker_options(parser)
    add("--max-evaluations", metavar="N", type=_count(10**15), help="the budget, in total")
    add("--batch", metavar="N", type=_count(MAX_WORKERS), help="runs in each generation; it stays")
    add("--time-limit", metavar="TIME", type=_duration, help="stop after, say, 90, 45m or 12h")
    add(
        "--asynchronous",
        action=argparse.BooleanOptionalAction,
        help="give each worker a new point as soon as it is free",
    )


def _count(most: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        try:
            if 1 <= (value := float(text)) <= most and value.is_integer():
                return int(value)
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"{quote(text)} is not a whole number from 1 to {most:,}")

    return read


def _duration(text: str) -> float:
    try:
        return read_duration(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
