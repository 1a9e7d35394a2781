"""The habits of ngspice, CalculiX and Fortran programs, on the programs themselves."""

import math
import shutil
import subprocess

import pytest

from evaluators import Solver


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


NETLIST = """* a low-pass filter, 1 \u00b5F
.param r=@r@
V1 in 0 AC 1
R1 in out {r}
C1 out 0 1u
%s
.control
ac dec 200 1 1meg
meas ac F3dB when vdb(out)=@level@ fall=1
meas ac a_very_long_name_for_the_peak max vm(out)
let dbl = 2 * f3db
print dbl
%s
.endc
.end
"""


def ngspice(folder, level=-3.0103, extra="", ending="quit", outputs=("F3dB", "dbl"), **options):
    deck = (NETLIST % (extra, ending)).replace("\n", "\r\n")
    (folder / "in").write_bytes(deck.encode("latin-1"))
    return Solver(
        "ngspice -b filter.cir",
        templates={"filter.cir": "in"},
        outputs={name: {} for name in outputs},
        objective=outputs[0],
        base=folder,
        **options,
    )({"r": 1000.0, "level": level})


@needs("ngspice")
def test_ngspice_measures_in_lower_case_and_touching_the_sign(tmp_path):
    outcome = ngspice(tmp_path, outputs=("F3dB", "A_very_long_name_for_the_peak", "at"))
    expected = [1000 / (2 * math.pi), 1, 1]
    assert list(outcome.outputs.values()) == pytest.approx(expected, rel=1e-3)


@needs("ngspice")
@pytest.mark.parametrize("output", ["f3db", "dbl", "fall"])
def test_ngspice_exits_0_after_a_failed_measure(tmp_path, output):
    assert f"output '{output}'" in str(ngspice(tmp_path, level=-300, outputs=[output]).error)


@needs("ngspice")
def test_ngspice_exits_0_on_a_singular_circuit(tmp_path):
    error = str(ngspice(tmp_path, extra="V2 in 0 DC 2").error)
    assert error.startswith("output 'F3dB'") and "end of stderr.log" in error


@needs("ngspice")
def test_ngspice_exits_1_with_correct_numbers(tmp_path):
    assert "exited with code 1" in str(ngspice(tmp_path, ending="").error)
    assert ngspice(tmp_path, ending="", exit_codes=[0, 1]).fitness == pytest.approx(
        159.15, rel=1e-3
    )


CUBE = """*NODE, NSET=ALL
1,0,0,0
2,1,0,0
3,1,1,0
4,0,1,0
5,0,0,1
6,1,0,1
7,1,1,1
8,0,1,1
*ELEMENT, TYPE=C3D8, ELSET=CUBE
1,1,2,3,4,5,6,7,8
*NSET, NSET=TOP
5,6,7,8
*NSET, NSET=PROBE
@node@
*MATERIAL, NAME=M
*ELASTIC
@modulus@,0.
*SOLID SECTION, ELSET=CUBE, MATERIAL=M
*BOUNDARY
1,1,3
2,1,3
3,1,3
4,1,3
*STEP
*STATIC
*CLOAD
TOP,3,@load@
*NODE PRINT, NSET=PROBE
U
*END STEP
"""


def calculix(folder, job="cube", deck=CUBE, fail_if=(), **params):
    (folder / "in").write_text(deck)
    return Solver(
        ["ccx", "-i", job],
        templates={"cube.inp": "in"},
        outputs={"uz": {"file": "cube.dat", "after": "displacements", "line": 1, "field": 4}},
        fail_if=fail_if,
        base=folder,
    )({"node": 7, "modulus": 1.0, "load": 1.234567890123456e-05, **params})


@needs("ccx")
def test_calculix_reads_our_reals_and_integers(tmp_path):
    assert calculix(tmp_path).fitness == pytest.approx(4 * 1.234568e-05, rel=1e-6)
    too_long = calculix(tmp_path, deck=CUBE.replace("@load@", "@load:.15e@"))
    assert too_long.fitness != pytest.approx(4 * 1.234568e-05, rel=0.5)
    assert calculix(tmp_path, node=7.0).failed


@needs("ccx")
def test_calculix_exits_0_with_no_input_file(tmp_path):
    assert "did not write that file" in str(calculix(tmp_path, job="absent").error)
    error = calculix(tmp_path, job="absent", fail_if=[r"\*ERROR"]).error
    assert "*ERROR" in str(error).splitlines()[0]


@needs("ccx")
def test_calculix_exits_0_with_results_that_are_not_finite(tmp_path):
    assert "not finite" in str(calculix(tmp_path, modulus=1e-10, load=1e308).error)


PROGRAM = """
program rude
  double precision :: x, zero = 0
  read (*, '(F10.3)') x
  if (x < 0) stop 'diverged'
  write (*, '(A, F10.3)') 'echo =', x
  write (*, '(A, D14.6)') 'd =', -1.5d-5
  write (*, '(A, E14.6)') 'tiny =', 1d-120
  write (*, '(A, ES14.6)') 'huge =', 1d120
  write (*, '(A, F5.3)') 'bare =', -0.5d0
  write (*, '(A, F3.0)') 'point =', 12d0
  write (*, '(A, /, 2ES12.5)') 'fused', 1.5d0, -2.5d-3
  write (*, '(A, /, 2ES11.5)') 'packed', 1.5d0, 2.5d-3
  write (*, '(A, /, 4F8.3)') 'overflow', 1d0, 1d9, 1d9, 4d0
  write (*, *) 'nan =', zero / zero
  write (*, *) 'low =', -1 / zero
end program
"""


@pytest.fixture(scope="module")
def fortran(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fortran")
    (folder / "rude.f90").write_text(PROGRAM)
    (folder / "in").write_text("@x@\n")
    subprocess.run(["gfortran", "rude.f90", "-o", "rude"], cwd=folder, check=True)

    def run(outputs, x=100.0):
        options = {"templates": {"deck": "in"}, "stdin": "deck", "base": folder}
        return Solver("./rude", outputs=outputs, objective="x", **options)({"x": x})

    return run


@needs("gfortran")
def test_fortran_reads_our_reals_and_we_read_its_numbers(fortran):
    labels = {"echo": 100, "d": -1.5e-5, "tiny": 1e-120, "huge": 1e120, "bare": -0.5, "point": 12}
    columns = {"fused": -2.5e-3, "packed": 2.5e-3}
    outputs = {name: {} for name in labels} | {n: {"after": n, "field": 2} for n in columns}
    assert fortran(outputs).outputs == labels | columns


@needs("gfortran")
def test_fortrans_failures_exit_0(fortran):
    assert "STOP diverged" in str(fortran({"echo": {}}, x=-1.0).error)
    for name in "nan", "low":
        assert "not finite" in str(fortran({name: {}}).error)
    for field in 2, 3, 4:
        assert "overflowed" in str(fortran({"f": {"after": "overflow", "field": field}}).error)
