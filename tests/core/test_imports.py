import subprocess
import sys


def run(script, folder):
    return subprocess.run(
        [sys.executable, "-c", script], cwd=folder, capture_output=True, text=True
    )


def test_the_loop_loads_only_numpy_and_attrs(tmp_path):
    script = """
import sys
from asktell_de import Optimizer
opt = Optimizer([(0, 1)], max_evaluations=30)
while not opt.done:
    opt.tell(X := opt.ask(), X[:, 0])
print(sorted({"evaluators", "joblib", "scipy", "matplotlib", "subprocess"} & set(sys.modules)))
"""
    assert run(script, tmp_path).stdout == "[]\n"


def test_conditions_are_loaded_on_demand_and_no_stamp_depends_on_what_is_loaded(tmp_path):
    script = """
import importlib, pkgutil, sys
from asktell_de import Cases, Optimizer, _core
def stamp(*conditions):
    return Optimizer([(0, 1), *conditions]).__getstate__()["search"]["stamp"]
plain = stamp()
print([name for name in sys.modules if name.endswith((".noise", "core.scatter", ".fidelity"))])
with_cases = stamp(Cases([1, 2]))
for module in pkgutil.walk_packages(_core.__path__, f"{_core.__name__}."):
    importlib.import_module(module.name)
print(plain == stamp(), with_cases == stamp(Cases([1, 2])))
"""
    assert run(script, tmp_path).stdout == "[]\nTrue True\n"


def test_evaluators_stand_alone(tmp_path):
    assert (
        run("import evaluators, sys; print('asktell_de' in sys.modules)", tmp_path).stdout
        == "False\n"
    )


def test_a_functions_worker_loads_no_parser(tmp_path):
    script = "import evaluators._processes.loky, sys; print('evaluators._parsing' in sys.modules)"
    assert run(script, tmp_path).stdout == "False\n"


def test_a_users_own_evaluators_module(tmp_path):
    (tmp_path / "evaluators.py").write_text("mine = 1\n")
    script = """
import asktell_de, evaluators
print(len(asktell_de.Optimizer([(0, 1)]).ask(3)), evaluators.mine)
asktell_de.minimize(sum, [(0, 1)])
"""
    result = run(script, tmp_path)
    assert result.stdout == "3 1\n"
    assert f"shadowed by {tmp_path / 'evaluators.py'}" in result.stderr
