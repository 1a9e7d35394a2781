"""What a run's results say about its answer: which variables matter, what each limit costs, and
how sure a fit is. It needs numpy and attrs only. It names further runs, but makes none."""

from .designs import Designs as Designs
from .explanation import Explanation as Explanation
from .findings import (
    Findings as Findings,
    explain as explain,
    explained as explained,
    texts_of as texts_of,
)
from .highlights import (
    known_slopes as known_slopes,
    lines_of as lines_of,
    main_points as main_points,
    percent as percent,
)
