"""Every line within a table's reach is a row, a heading or a known interruption, or is refused."""

import numpy as np
import pytest

from evaluators._parsing import scanning
from evaluators._parsing.numbers import Unreadable
from tests.dresses import SI, dressed

Y = {"column": "y"}
LAMMPS = "Step Temp Press\n0 1.5 -5.0\n{}50 0.7 0.3\n{}100 0.8 0.2\nLoop time of 1.2 on 4 procs\n"
STEPPED = "time\tV(a)\n" + "".join(
    f"Step Information: C={n}n  (Run: {n}/2)\n0.0e+00\t{n}.0e+00\n1.0e-03\t{n}.5e+00\n"
    for n in (1, 2)
)
BODE = "Freq.\tV(a)\n1.0e+01\t(-1.0e-01dB,-2.0e+00°)\n1.0e+02\t(-3.0e+00dB,-4.5e+01°)\n"
FLUENT = (
    '"lift-rfile"\n"Iteration" "lift etc.."\n("Iteration" "lift" "flow time")\n1 0.5 2\n2 0.6 4\n'
)
RESIDUALS = "  iter  continuity  x-velocity     time/iter\n"
ENERGY = (
    "Date/Time,Z:Temp [C](Hourly),Gas [J](Daily),Gas [J](RunPeriod) \n"
    " 02/28  23:00:00,19.5\n 02/28  24:00:00,19.0,7.0e6\n 03/01  01:00:00,18.5\n"
)
FOAM = "# Force coefficients\n# CofR : (0 0 0)\n#\n# Time        \tCd            \tCl\n"
VECTORS = "# Time \tforces(pressure viscous)\n1\t((1 2 3) (4 5 6))\n2\t((7 8 9) (1 2 3))\n"
CALCULIX = "".join(
    f"\n {what} for set {name} and time  0.1000000E+01\n\n  {n} 1.0E+00 {n}.0E+00\n"
    f"  {n + 1} 1.0E+00 {n + 1}.0E+00\n"
    for what, name, n in [("displacements (vx,vy)", "TIP", 1), ("forces (fx,fy)", "FIX", 3)]
)
NEC = (
    "  TAG   SEG       VOLTAGE (VOLTS)        POWER\n"
    "  No:   No:     REAL      IMAGINARY     (WATTS)\n"
    "    2    17  1.0000E+00  0.0000E+00  8.5000E-03\n"
)
STACKED = (
    "           Inner     Outer     Wall shear\n"
    "  Station  radius    radius    stress\n"
    "    1       0.10      0.20      31.5\n"
    "    2       0.11      0.23      29.0\n"
)
TOUCHSTONE = "# MHz S RI R 50\n1 .1 .2 .3 .4\n! Gamma 0 1\n2 .5 .6 .7 .8\n! Gamma 0 1\n"
PARTS = "part  y\nrib   1.5\nspar  2.5\nskin  5.0\n"
WRAPPED = "t a b\nc d y\n0 1 2\n30 4 5\n1 6 7\n25 8 9\n"


def ids(value):
    return repr(value)[:40]


@pytest.mark.parametrize(
    ("log", "table", "values"),
    [
        (
            LAMMPS.format("WARNING: list full (a.cpp:4)\n\n", ""),
            {"column": "Temp"},
            [1.5, 0.7, 0.8],
        ),
        (LAMMPS.format("", "WARNING: Bad bond: 0 1 2 3\n"), {"column": 2}, [1.5, 0.7, 0.8]),
        (LAMMPS.format("", "WARNING: x\n" * 500), {"column": "Temp"}, [1.5, 0.7, 0.8]),
        (LAMMPS.format("[12:00:01] WARNING slow\n", ""), {"column": "Step"}, [0, 50, 100]),
        (LAMMPS.format("Saving\n", ""), {"column": "Temp", "skip": "^Sav"}, [1.5, 0.7, 0.8]),
        (LAMMPS.format("Saving\n", ""), {"column": "Temp", "until": "Sav"}, [1.5]),
        (STEPPED, {"column": "V(a)", "all": True}, [1, 1.5, 2, 2.5]),
        (STEPPED, {"column": "V(a)"}, [2, 2.5]),
        (STEPPED, {"column": "V(a)", "after": "C=1n"}, [1, 1.5]),
        (STEPPED, {"column": "V(a)", "after": "C=2n"}, [2, 2.5]),
        (STEPPED, {"column": 2, "after": "Step Information", "all": True}, [1, 1.5, 2, 2.5]),
        ("t y\nStep 1\n0 1\n1 2\nStep 2\n0 3\n1 4\n", Y | {"all": True}, [1, 2, 3, 4]),
        ("t y\nLoad step 1\n0 1\n1 2\nLoad step 2\n2 3\n3 4\n", Y, [1, 2, 3, 4]),
        (BODE, {"column": "V(a)"}, [-0.1, -3]),
        (FLUENT, {"column": "flow time"}, [2, 4]),
        (FLUENT, {"column": "lift"}, [0.5, 0.6]),
        (
            f"{RESIDUALS}     1  1.0000e+00  2.0000e-01  0:00:09  9\n\n reversed flow in 2 faces "
            f"on outlet 5.\n\n{RESIDUALS}     2  5.0000e-01  1.0000e-01  0:00:08  8\n",
            {"column": "continuity"},
            [1, 0.5],
        ),
        (ENERGY, {"column": "Z:Temp"}, [19.5, 19, 18.5]),
        (ENERGY, {"column": "Date/Time", "unit": "h"}, [0, 1, 2]),
        (ENERGY, {"column": 2, "unit": "°C"}, [19.5, 19, 18.5]),
        (
            f"{FOAM}1             \t1.5e-01\t2.5e-01\n2\t1.4e-01\t2.6e-01\n",
            {"column": "Cl"},
            [0.25, 0.26],
        ),
        (VECTORS, {"column": "Time"}, [1, 2]),
        (VECTORS.replace("\tforces", " forces"), {"column": 3}, [2, 8]),
        (CALCULIX, {"after": "displacements", "column": 3}, [1, 2]),
        (CALCULIX, {"after": "forces", "column": 3}, [3, 4]),
        (CALCULIX, {"column": 3}, [3, 4]),
        (NEC, {"column": "POWER", "unit": "mW"}, [8.5]),
        (NEC, {"column": "IMAGINARY"}, [0]),
        (STACKED, {"column": "Outer"}, [0.2, 0.23]),
        (STACKED, {"column": "Inner radius"}, [0.1, 0.11]),
        (TOUCHSTONE, {"column": 4}, [0.3, 0.7]),
        (TOUCHSTONE + "! noise\n1 2 3 4\n", {"column": 4, "after": "MHz"}, [0.3, 0.7]),
        ('VARIABLES = "x", "y"\nZONE I=2\n0 1\n1 2\n', Y, [1, 2]),
        ('@ title "y"\n@ s0 legend "E"\n0 1\n1 2\n', {"column": 2}, [1, 2]),
        ("x y\n0 1 # first\n1 2\n", Y, [1, 2]),
        ("x y\n3 1\n1 2\n# a remark\n2 3\n", Y, [1, 2, 3]),
        ("x,y\n0,2024-02\n1,2024-03\n", Y | {"time_format": "%Y-%m", "unit": "d"}, [0, 29]),
        ("x,y\nwarning,1\nerror,2\n", Y, [1, 2]),
        ("x y\n0 1\n1 2\n0 errors, 2 warnings\n", Y, [1, 2]),
        ("x y\n0 1\n1 2\n2024-01-01 12:00:01 finished ok\n", Y, [1, 2]),
        ("x y\n0 1\n1 2\n# second run\n0 3\n1 4\n", Y, [3, 4]),
        ("x y\n0 1\n0.001 2\nstep size was increased\n1 3\n", Y, [1, 2, 3]),
        ("x,y\n0,1,\n1,2,\n", Y, [1, 2]),
        ("x,y\n1,1,\n2,2,\n", Y, [1, 2]),
        ("x,a[1,2],f(a,b),y\n0,1,2,3\n", Y, [3]),
        ("x,Force, N,y\n0,1,2\n", Y, [2]),
        ("x;y\n0,5;1,25\n1;1,125\n", Y, [1.25, 1.125]),
        ("x;y\n1;1.234\n", Y, [1.234]),
        ('x,y\n5,100\n6,"1,200"\n', Y | {"thousands": ","}, [100, 1200]),
        ("x y\n5 100\n6 1,200\n", Y | {"thousands": ","}, [100, 1200]),
        ('x,y\n0,-$2.50\n1,"$1,200.50"\n', Y, [-2.5, 1200.5]),
        (",0,1\n0,0.5,1.5\n1,2.5,3.5\n", {"column": 3}, [1.5, 3.5]),
        ("0,1\n0.0,1.5\n2.5,3.5\n", {"column": 2}, [1.5, 3.5]),
        ("0,1\n0.5,0.6\n1.5,0.2\n", {"column": 2}, [1, 0.6, 0.2]),
        ("     0    1\n0  0.5  1.5\n1  2.5  3.5\n", {"column": 3}, [1.5, 3.5]),
        ("f 100 200\n1 2 3\n4 5 6\n", {"column": 2}, [2, 5]),
        ("     x    y\n0  0.5  1.5\n1  2.5  3.5\n\n[2 rows x 2 columns]\n", Y, [1.5, 3.5]),
        (PARTS + "Total 9.0\n", Y, [1.5, 2.5, 5]),
        (PARTS + "-----\nSum: 9.0\nMean 3.0\nMax 5.0\n", {"column": 2}, [1.5, 2.5, 5]),
        (PARTS + "Average 3.0\n", Y, [1.5, 2.5, 5]),
        (PARTS + "Subtotal 9.0\nbolt 1.0\nTOTAL 10.0\n", Y, [1.5, 2.5, 5, 1]),
        ("corner y\nmin 1\ntyp 2\nmax 3\n", Y, [1, 2, 3]),
        ("part,y\nrib,1.5\nspar,2.5\n,4.0\n", Y, [1.5, 2.5]),
        ("part,y\nrib,1.5\nspar,2.5\nTotal mass,4.0\n", Y, [1.5, 2.5]),
        ("what,y\nstatic pressure,1\ndynamic pressure,2\ntotal temperature,7\n", Y, [1, 2, 7]),
        ("x y\n0 1\n1 2\n100 iterations\n", {"column": "x"}, [0, 1]),
        ("t y\n0 1\n1 2\n\nIterations of the y solver\nstep count\n1 14\n", Y, [1, 2]),
        ("t y\n0 1\n1 2\n\nt y/x\n0 5\n1 6\n", Y, [1, 2]),
        (WRAPPED, Y | {"wrap": 2}, [5, 9]),
        (WRAPPED, {"column": "a", "wrap": 1}, [1, 4, 6, 8]),
        ("t a b\ny\n0 1 2\n3\n1 4 5\n6\n", Y | {"wrap": 2}, [3, 6]),
        ("x y\nmm kPa\n0 103.8\n", Y | {"unit": "Pa"}, [103800]),
        ("x y\n(mm) (kN m)\n0 2\n", {"column": 2, "unit": "N*m"}, [2000]),
        ("x   y\n    kPa\n0   1.5\n", Y | {"unit": "Pa"}, [1500]),
        ("x,y / kPa\n0,2\n", Y | {"unit": "bar"}, [0.02]),
        ("x y(ms)\n0 2\n", Y | {"unit": "s"}, [0.002]),
        ("x y_mm\n0 2\n", {"column": "y_mm", "unit": "m"}, [0.002]),
        ("x v(in)\n0 2\n", {"column": "v(in)", "unit": "V"}, [2]),
        ("x y\n0 900 mV\n1 1.2 V\n", Y | {"unit": "V"}, [0.9, 1.2]),
        ("x,y,unit\n0,900,mV\n1,1.2,V\n", Y | {"unit": "V"}, [0.9, 1.2]),
        ("x y kind\n0 1 LINEAR\n", Y | {"unit": "V"}, [1]),
        ("time y\n2024-03-01 23:00:00 1\n2024-03-02 01:00:00 2\n", Y, [1, 2]),
        ("time y\n2024-03-01 23:00:00 1\n2024-03-02 01:00:00 2\n", {"column": "time"}, [0, 7200]),
        ("day time y\n2024-03-01 10:00:00 1\n2024-03-03 10:00:00 2\n", {"column": 2}, [0, 172800]),
    ],
    ids=ids,
)
def test_a_table_is_read_whole(read, log, table, values):
    assert read(log, table).tolist() == values


@pytest.mark.parametrize(
    ("log", "table", "cause"),
    [
        (LAMMPS.format("Saving\n", ""), {"column": "Temp"}, "(?s)skip = 'Saving'.*until.*line 3"),
        (LAMMPS.format("", "75 did not converge\n"), {"column": "Temp"}, "line 4"),
        ("x y\n0 1\n1 2\nRemeshing now\n2 3\n", Y, "may or may not go on"),
        ("x y\n0 1\n1 2\n2 3\n# unloading\n1 4\n", Y, "may or may not go on"),
        ("x y\n0 1\n1 2\n\nSecond pass here\n\n0 3\n1 4\n", Y, "may or may not go on"),
        ("x y\n0 1\n1 2\nDC 7\n2 3\n", Y, "line 4"),
        ("x y z\n0 1 2\n1 2 3\nWARNING: disk full\n2 3\n", Y, "a row has 2 fields"),
        ("x y z\n0 solver has failed\n1 2 3\n", Y, "line 2"),
        ("part y\nmain spar 2\nrib 1\n", Y, "line 2"),
        ("part,y\nrib,1\nspar,diverged\n", Y, "'diverged' instead"),
        (TOUCHSTONE + "! noise\n1 2 3 4\n2 3 4 5\n", {"column": 4}, "block of 4 columns.*`after`"),
        ("0 1 2\n1 2 3\n\n12 0.5\n", {"column": 2}, "block of 2 columns"),
        (WRAPPED, {"column": "a"}, "wrap = 2"),
        ("t a b y\n0 1 2\n3\n1 4 5\n6\n", Y, "wrap = 2"),
        ("t a b y\n0 1\n2 3\n1 4\n5 6\n", Y, "wrap = 2"),
        ("x,a,b,y,z\n0,1,2,3\n", Y, "5 headings over rows of 4"),
        ("x,y,z\n0,1,2\n1,2\n2,3,4\n", Y, "2 cells, where other rows have 3"),
        *[(f"x,y\n0,{cell}\n", Y, "time_format") for cell in ("2024-03", "1 Mar", "2024Q1")],
        ("x\ty\n0\t1.5 2.5\n", Y, "several numbers"),
        (ENERGY, {"column": "Gas [J](Daily)"}, "nothing instead"),
        (ENERGY, {"column": 2, "unit": "K"}, "no multiple of K"),
        ("x y [furlong]\n0 2\n", Y | {"unit": "m"}, "furlong, which is not known"),
        ("x y\nfurlong stone\n0 2\n", Y | {"unit": "kg"}, "stone"),
        ("x t_d\n0 2\n", {"column": "t_d", "unit": "s"}, "may or may not be its unit"),
        ("x y [mV]\n0 2\nx y [V]\n0 3\n", Y | {"all": True}, "unit changes"),
        (
            "CASE 1\n0 1\n\nCASE 2\nno result\n\nCASE 3\n0 2\n",
            {"after": "CASE", "column": 2, "all": True},
            "no rows",
        ),
    ],
    ids=ids,
)
def test_a_doubt_is_named_with_its_line_or_its_key(read, log, table, cause):
    with pytest.raises(Unreadable, match=cause):
        read(log, table)


def test_a_field_has_the_unit_of_its_heading_and_may_be_a_total(read):
    log = "LOADS\npart force\n- kN\nrib 1.5\nspar 2.5\nTotal 4.0\n"
    assert read(log, {"after": "LOADS", "line": 3, "field": 2, "unit": "N"}) == 1500
    assert read(log, {"after": "LOADS", "line": -1, "field": 2, "unit": "N"}) == 4000


def test_the_account_says_where_the_table_lay_and_what_was_passed_over(reading):
    log = LAMMPS.format("# restart\n", "WARNING: a\nWARNING: b\n")
    assert reading(log, {"column": "Temp"}).account == (
        "3 rows on lines 2 to 7",
        "passed over line 3, a comment: # restart",
        "passed over line 5 and 1 more, a message: WARNING: a",
        "it ends before line 8: Loop time of 1.2 on 4 procs",
    )


@pytest.mark.parametrize("separator", [" ", ","])
def test_a_long_table_is_whole_wherever_the_blocks_end(reading, monkeypatch, separator):
    monkeypatch.setattr(scanning, "WINDOW", 700)
    rows = [f"{i}{separator}{i / 8}\n" + "WARNING: slow\n" * (i % 97 == 0) for i in range(2000)]
    found = reading("starting up\n" * 300 + f"t{separator}y\n" + "".join(rows), Y)
    assert found.value.tolist() == [i / 8 for i in range(2000)]
    assert found.account[0] == "2,000 rows on lines 302 to 2,322"


def test_too_long_a_table_is_refused_before_its_end_is_read(read, monkeypatch):
    monkeypatch.setattr("evaluators._parsing.body.MAX_POINTS", 100)
    monkeypatch.setattr(scanning, "WINDOW", 700)
    with pytest.raises(Unreadable, match="more rows than the limit of 100"):
        read("t y\n" + "1 2\n" * 1000 + "too long a line " * 1000, Y)


@pytest.mark.parametrize("first", range(0, 400, 100))
def test_a_known_table_in_any_dress_gives_its_values_or_a_refusal(read, first):
    for seed in range(first, first + 100):
        table = dressed(seed)
        index = 1 + seed % (len(table.names) - 1)
        way = {"column": table.names[index], "decimal": table.decimal}
        unit, factor = SI[table.units[index]] if table.units else ("", 1)
        try:
            values = read(table.text, way | {"unit": unit})
        except Unreadable:
            assert not table.is_plain, table.text
        else:
            assert values == pytest.approx(np.array(table.columns[index]) * factor), table.text
