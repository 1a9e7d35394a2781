"""The amplifier's yield, against a plain Monte Carlo that uses none of the package."""

import itertools
import re
import shutil

import numpy as np
import pytest

BOARDS = 400


def netlist(boards, temp, supply):
    """All boards in one circuit."""
    lines = ["boards", f"vin in 0 dc 0 ac 1\n.temp {temp}"]
    for i, (r1, r2, rc, re_, cin, beta) in enumerate(boards):
        lines += [
            f"v{i} s{i} 0 {supply}\nci{i} in b{i} {cin}\nra{i} s{i} b{i} {r1}\nrb{i} b{i} 0 {r2}",
            f"rc{i} s{i} c{i} {rc}\nre{i} e{i} 0 {re_}\nq{i} c{i} b{i} e{i} m{i}",
            f"co{i} c{i} o{i} 10u\nrl{i} o{i} 0 22k",
            f".model m{i} npn (is=1e-14 bf={beta} vaf=100 xtb=1.5)",
        ]
    lines += [".control\nop", *(f"print v(c{i}) v(e{i}) i(v{i})" for i in range(len(boards)))]
    lines += ["ac dec 1 50 5k", *(f"print vm(o{i})[0] vm(o{i})[2]" for i in range(len(boards)))]
    return "\n".join([*lines, "quit\n.endc\n.end\n"])


@pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")
def test_amplifier_has_the_yield_that_it_claims(examples):
    result = examples.study("amplifier/amplifier.toml")
    assert result["feasible"] and result["reliability"] >= 0.99

    rng = np.random.default_rng(0)
    resistors = [result["params"][name] for name in ("r1", "r2", "rc", "re")]
    boards = np.column_stack(
        [
            resistors * rng.uniform(0.95, 1.05, (BOARDS, 4)),
            220e-9 * rng.uniform(0.8, 1.2, BOARDS),
            rng.normal(200, 30, BOARDS),
        ]
    )
    good, currents = np.ones(BOARDS, dtype=bool), []
    for temp, supply in itertools.product([-20, 70], [11, 13]):
        (examples.folder / "boards.cir").write_text(netlist(boards, temp, supply))
        printed = re.findall(
            r"^[vi]m?\(.* = (\S+)$", examples.run("ngspice", "-b", "boards.cir"), re.M
        )
        at_rest, gains = np.split(np.array(printed, dtype=float), [3 * BOARDS])
        (collector, emitter, current), (low, gain) = (
            at_rest.reshape(-1, 3).T,
            gains.reshape(-1, 2).T,
        )
        good &= (gain >= 4.5) & (20 * np.log10(low / gain) >= -1.5)
        good &= (supply - collector) * 22e3 / (22e3 + boards[:, 2]) >= 2
        good &= (collector - emitter - 0.3) * 0.8 >= 2
        currents.append(-1000 * current.mean())
    assert good.mean() == pytest.approx(result["reliability"], abs=0.01)
    assert max(currents) == pytest.approx(result["fitness"], rel=0.01)
    assert result["fitness"] < 0.67
