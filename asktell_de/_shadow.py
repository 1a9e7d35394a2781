"""Telling our `evaluators` package from a user's own module of that name."""

import importlib.util
import sys
from pathlib import Path


def require_evaluators() -> None:
    """Raises if `import evaluators` would give something else. The other module is not run."""
    if "evaluators" in sys.modules:
        origin = getattr(sys.modules["evaluators"], "__file__", None)
    else:
        spec = importlib.util.find_spec("evaluators")
        origin = spec.origin if spec else None
    ours = Path(__file__).resolve().parent.parent / "evaluators"
    if origin is None or Path(origin).resolve().parent != ours:
        raise ImportError(
            f"this needs the `evaluators` package of asktell-de, which is shadowed by "
            f"{origin or 'another module of that name'}. Rename that module; "
            "Optimizer with ask and tell works without the package"
        )
