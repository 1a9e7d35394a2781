"""The core decides which points to try. The outer layer uses these names, and nothing else."""

from .basics.arguments import finite_number, flag, has_booleans, whole_number
from .basics.atomic import sync, write_atomically
from .basics.headings import constraint_columns, fitness_columns, nominal_column, own_column
from .basics.pickling import CheckpointError, public
from .basics.types import Flags, Floats, Ints
from .basics.version import __version__
from .numerics import distributions, pareto
from .numerics.distances import farthest_first, squared_distances
from .numerics.quadratic import nonnegative_minimum
from .numerics.threads import one_thread
from .optimizer.internals import Internals
from .optimizer.notebook import as_html
from .optimizer.optimizer import Optimizer, Points
from .optimizer.state import read_formulas_with
from .optimizer.views import Best, Front, Generations, History
from .problem.conditions import Conditions
from .problem.goal import MAX_OBJECTIVES, OVER_CASES
from .problem.reading import MAX_VARIABLES
from .problem.space import Space
from .problem.terms import COMBINE, MAX_TERMS
from .problem.variables import (
    MAX_CASES,
    MAX_SEED,
    Cases,
    Choice,
    Condition,
    Fidelity,
    Integer,
    Ordered,
    Real,
    Seed,
    Variable,
    as_designed,
    column_of,
    deviation_of,
)
from .runs.results import Score
from .search import STRATEGIES, AdaptiveDE, Algorithm, ClassicDE
from .surrogates.fitting import Hyperparameters, maximize
from .surrogates.gaussian_process import GaussianProcess, Posterior, Trend
from .surrogates.settings import RpropSettings
from .variation.filling import across_range
