"""The layers meet only at their stated surfaces, and no imports form a circle."""

import ast
import graphlib
import re
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in ("asktell_de", "evaluators")
    for path in (ROOT / package).rglob("*.py")
}
TREES = {name: ast.parse(path.read_text("utf-8")) for name, path in FILES.items()}
CORE = "asktell_de._core"
# A package of the outer layer may import those after it.
DOWNWARDS = ["_cli", "adapters", "_report", "plot", "_drawing", "_explain"]
DOWNWARDS += ["_study", "_drive", "_store"]


def inside(module, package):
    return f"{module}.".startswith(f"{package}.")


def imports(module):
    """All that a module imports, also late or only for its annotations."""
    home = module.split(".")[: None if FILES[module].name == "__init__.py" else -1]
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = home[: len(home) + 1 - node.level] if node.level else []
            source = ".".join([*start, *filter(None, [node.module])])
            for alias in node.names:
                name = f"{source}.{alias.name}"
                yield name if name in FILES and alias.name != "minimize" else source


EDGES = [(module, other) for module in FILES for other in imports(module)]
OWN_EDGES = [(module, other) for module, other in EDGES if other in FILES and other != module]


def test_the_core_imports_only_itself_numpy_and_attrs():
    allowed = {*sys.stdlib_module_names, "numpy", "attrs"}
    foreign = [(a, b) for a, b in EDGES if inside(a, CORE) and not inside(b, CORE)]
    assert [(a, b) for a, b in foreign if b.split(".")[0] not in allowed] == []


def test_explaining_needs_only_the_core_numpy_and_attrs():
    allowed = {*sys.stdlib_module_names, "numpy", "attrs", "asktell_de"}
    used = {b for a, b in EDGES if inside(a, "asktell_de._explain")}
    assert used and {b.split(".")[0] for b in used} <= allowed


def test_the_evaluators_know_nothing_of_the_optimizer():
    assert [(a, b) for a, b in EDGES if inside(a, "evaluators") and inside(b, "asktell_de")] == []


def test_others_use_only_a_packages_surface():
    for package, surface in {
        CORE: [CORE],
        "asktell_de._store": ["asktell_de._store"],
        "asktell_de._explain": ["asktell_de._explain"],
        "asktell_de._drive": ["asktell_de._drive"],
        "evaluators": ["evaluators", "evaluators.studies"],
    }.items():
        entering = [(a, b) for a, b in OWN_EDGES if inside(b, package) and not inside(a, package)]
        assert entering and [(a, b) for a, b in entering if b not in surface] == []


def test_the_outer_layer_depends_downwards():
    def level(module):
        return next((i for i, p in enumerate(DOWNWARDS) if inside(module, f"asktell_de.{p}")), None)

    levels = [(a, b, level(a), level(b)) for a, b in OWN_EDGES]
    assert [(a, b) for a, b, i, j in levels if None not in (i, j) and i > j] == []


def test_each_folder_of_the_evaluators_uses_only_those_before_it():
    folders = [f"evaluators.{name}" for name in ("_parsing", "_expressions", "_solver")]
    for position, folder in enumerate(folders):
        used = [b for a, b in OWN_EDGES if inside(a, folder)]
        later = folders[position + 1 :]
        assert used and [b for b in used if any(inside(b, other) for other in later)] == []


def test_the_outer_layer_touches_no_private_attribute_of_the_other_layers():
    def private(module):
        names = (n for n in ast.walk(TREES[module]) if isinstance(n, ast.Attribute))
        return [node for node in names if re.fullmatch(r"_[a-z]\w*", node.attr)]

    outer = [m for m in FILES if inside(m, "asktell_de") and not inside(m, CORE)]
    theirs = {node.attr for module in FILES.keys() - outer for node in private(module)}
    theirs -= {"_asdict", "_exit"}  # public in the standard library
    touched = [
        f"{module}: {ast.unparse(node)}"
        for module in outer
        for node in private(module)
        if node.attr in theirs and ast.unparse(node.value) not in ("self", "super()")
    ]
    assert touched == []


def test_there_are_no_circles():
    graph = {module: [b for a, b in OWN_EDGES if a == module] for module in FILES}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(FILES)


def test_each_room_of_the_core_uses_only_those_before_it():
    rooms = ["basics", "numerics", "problem", "runs", "designs", "variation", "surrogates"]
    rooms += [
        "cases",
        "local",
        "acquisition",
        "search",
        "noise",
        "scatter",
        "fidelity",
        "optimizer",
    ]
    within = [(a, b) for a, b in OWN_EDGES if inside(a, CORE) and CORE not in (a, b)]
    places = [[rooms.index(module.split(".")[2]) for module in edge] for edge in within]
    assert [edge for edge, (a, b) in zip(within, places, strict=True) if a < b] == []
