"""Uses the whole public API of release 6f2299d. Never edit this: see tests/released/README.md."""

import dataclasses
import math
import pickle
from collections.abc import Mapping

import chargespice
import numpy as np
import pytest
from chargespice import (
    Error,
    InputError,
    MonteCarlo,
    Plot,
    Result,
    Simulation,
    SolverError,
    monte_carlo,
    run,
)
from distributed import Client, LocalCluster

DIVIDER = """Divider
V1 a 0 2
R1 a b 1k tol=10%
R2 b 0 1k
.op
.meas op out FIND v(b)
.spec out min=1
"""
RC = """RC, with a time constant of 1 s
V1 in 0 1 AC 1
R1 in out 1k
C1 out 0 1m IC=0
"""
# Measuring an analysis that is not there is warned of, and never happens.
STRAY = ".meas ac stray MAX v(b)\n"
DIVERGING = "exp(t / 1 us)\nC1 a 0 1u IC=1\nR1 a 0 -1\n.tran 1u 1 uic"
PART = """format = 1
name = "MINE"
inherits = "KB4540"
[parameters]
v_float = { min = 4.05, typ = 4.1, max = 4.15, unit = "V" }
"""
CHARGER = """Charger
.include supply.inc
X1 chrg 0 bat vcc prog MINE
Rprog prog 0 2k
XB bat 0 LG_M50 capacity=500mAh soc=0.2
.tran 10 4h
.meas tran top MAX v(bat)
.spec top max=4.2
"""


@pytest.fixture(params=["path", "text"])
def board(request, tmp_path):
    """Keywords for a 250 mA charger with a hot die, which needs every one of them."""
    (tmp_path / "library").mkdir()
    (tmp_path / "library/supply.inc").write_text("Vusb vcc 0 5\n")
    (tmp_path / "mine.toml").write_text(PART)
    (tmp_path / "board.cir").write_text(CHARGER)
    overrides = {"rprog": "4k", "x1.theta_ja": 400}
    if request.param == "path":
        files = {"parts": [tmp_path / "mine.toml"], "lib_path": [tmp_path / "library"]}
        return {"path": tmp_path / "board.cir", "text": None, "overrides": overrides, **files}
    files = {"parts": str(tmp_path / "mine.toml"), "lib_path": str(tmp_path / "library")}
    return {"path": None, "text": CHARGER, "overrides": overrides, **files}


def test_the_names_are_exported():
    names = [Error, InputError, MonteCarlo, Plot, Result, Simulation, SolverError, monte_carlo, run]
    assert {name.__name__ for name in names} <= set(chargespice.__all__)
    assert chargespice.__version__ == chargespice.VERSION
    assert chargespice.__version__.split(".")[0].isdigit()


def test_run_takes_every_argument(board):
    result = run(**board)
    assert isinstance(result, Result)
    assert result.measurements["top"] == pytest.approx(4.1, abs=0.01)
    assert result["i(xb)"].max() == pytest.approx(0.25, rel=0.03)
    (spec,) = result.specs
    assert (spec["name"], spec["min"], spec["passes"]) == ("top", None, True)
    assert (spec["value"], spec["max"]) == pytest.approx((4.1, 4.2), abs=0.01)
    finding = next(one for one in result.findings if one["code"] == "thermal-limit")
    assert (finding["severity"], finding["element"], finding["line"]) == ("warning", "x1", 3)
    assert {"time", "message", "file"} <= set(finding)
    (charge,) = result.charges
    assert (charge["element"], charge["part"].upper()) == ("x1", "MINE")
    assert charge["peak_die_temperature"] == pytest.approx(120, abs=3)
    assert "constant voltage" in [span["phase"] for span in charge["phases"]]
    assert 0 < charge["terminated_at"] < 4 * 3600
    (cell,) = result.summary["cells"]
    gained = cell["final_soc"] - cell["initial_soc"]
    assert charge["delivered_ah"] == pytest.approx(0.5 * gained, rel=0.03)


def test_a_path_is_the_first_argument(tmp_path):
    path = tmp_path / "rc.cir"
    path.write_text(RC + ".tran 10m 1\n.meas tran top MAX v(out)")
    for given in [path, str(path)]:
        assert run(given).measurements["top"] == pytest.approx(1, abs=1e-3)
        assert monte_carlo(given, runs=1)["top"] == pytest.approx([1], abs=1e-3)
        assert Simulation(given).read("v(out)") == pytest.approx(1, abs=1e-3)


def test_the_environment_names_a_library(tmp_path, monkeypatch):
    (tmp_path / "lower.inc").write_text("R2 b 0 3k\n")
    monkeypatch.setenv("CHARGESPICE_LIB_PATH", str(tmp_path))
    result = run(text=DIVIDER.replace("R2 b 0 1k", ".include lower.inc"))
    assert result.measurements["out"] == pytest.approx(1.5)


def test_a_plot_is_a_mapping_of_arrays():
    result = run(text=RC + ".op\n.tran 10m 3 uic")
    assert result["V(OUT)"] == pytest.approx(1 - np.exp(-result["time"]), abs=0.01)
    assert {plot.analysis for plot in result.plots} == {"op", "tran"}
    plot = next(plot for plot in result.plots if plot.analysis == "tran")
    assert isinstance(plot, Plot) and isinstance(plot, Mapping)
    assert plot.parameters == {}
    assert next(iter(plot)) == "time" and "V(Out)" in plot and "v(absent)" not in plot
    assert len(plot) == len(plot.keys()) == len(plot.values()) == len(dict(plot.items()))
    assert plot.get("time").dtype == np.float64 and plot.get("v(absent)") is None
    assert plot["time"][-1] == pytest.approx(3)
    assert plot in {plot} and result in {result} and result.plots[0] != result.plots[1]
    assert repr(plot) and repr(result)
    with pytest.raises(KeyError):
        result["v(absent)"]


def test_sweeps_are_real_or_complex():
    ac = run(text=RC + ".ac dec 3 0.01 10")
    assert (ac.plots[0].analysis, ac["frequency"].dtype) == ("ac", np.float64)
    assert ac["v(out)"] == pytest.approx(1 / (1 + 2j * np.pi * ac["frequency"]), abs=1e-6)
    dc = run(text=RC + ".dc V1 0 2 1")
    assert dc.plots[0].analysis == "dc"
    assert dc["v(out)"] == pytest.approx([0, 1, 2], abs=1e-6)


def test_a_step_gives_lists():
    result = run(text=DIVIDER.replace("1k tol=10%", "{r}\n.step param r list 500 3k"))
    assert result.measurements["out"] == pytest.approx([4 / 3, 0.5])
    assert [spec["passes"] for spec in result.specs] == [True, False]
    assert [plot.parameters for plot in result.plots] == [{"r": 500}, {"r": 3000}]
    with pytest.raises(KeyError):
        result["v(b)"]


def test_a_result_is_a_frozen_dataclass():
    result = run(text=DIVIDER + STRAY)
    assert result.measurements["stray"] is None
    assert result.warnings and all(isinstance(warning, str) for warning in result.warnings)
    copy = Result(
        measurements=result.measurements,
        specs=result.specs,
        findings=result.findings,
        charges=result.charges,
        warnings=result.warnings,
        plots=result.plots,
        summary=result.summary,
    )
    assert copy["v(b)"] == pytest.approx([1])
    assert dataclasses.replace(copy, warnings=[]).warnings == []
    with pytest.raises(AttributeError):
        result.warnings = []


def test_errors_have_a_file_and_a_line(tmp_path):
    path = tmp_path / "wrong.cir"
    path.write_text("Wrong\nV1 a 0 1\nX1 a 0 ABSENT\n.tran 1 1")
    for call in [run, Simulation, lambda path: monte_carlo(path, runs=1)]:
        with pytest.raises(InputError) as caught:
            call(path)
        copy = pickle.loads(pickle.dumps(caught.value))
        assert (copy.file, copy.line, str(copy)) == (str(path), 3, str(caught.value))
    for kind in [Error, InputError, SolverError]:
        error = kind(message="mine", file="a.cir", line=2)
        assert isinstance(error, Error) and isinstance(error, Exception)
        assert (str(error), error.file, error.line) == ("mine", "a.cir", 2)
        assert (kind("mine").file, kind("mine", "a.cir", 2).line) == (None, 2)


def test_wrong_arguments_are_refused():
    for arguments in [{}, {"path": "a.cir", "text": DIVIDER}]:
        with pytest.raises(TypeError):
            run(**arguments)
    for wrong in [{"runs": 0}, {"seed": -1}, {"distribution": "absent"}]:
        with pytest.raises(ValueError):
            monte_carlo(text=DIVIDER, **{"runs": 2, **wrong})


def test_a_failed_solve_keeps_what_came_before():
    with pytest.raises(SolverError) as caught:
        run(text=DIVERGING)
    result = caught.value.result
    assert np.interp(3e-6, result["time"], np.log(result["v(a)"])) == pytest.approx(3, abs=0.1)
    assert SolverError("mine").result is None
    with pytest.raises(SolverError):
        Simulation(text=DIVERGING).advance_to(1)


def test_a_simulation_is_advanced_read_and_steered():
    simulation = Simulation(text=RC + ".tran 1m 10\n.step temp list 20 30")
    assert simulation.time == 0
    simulation.advance_to(time=1)
    simulation.set_source(name="V1", value=3)
    simulation.advance_to(2)
    assert simulation.time == pytest.approx(2)
    assert simulation.read(name="v(in, out)") == pytest.approx(2 / math.e, abs=0.02)
    # Stepping ignores .step, and says so.
    assert isinstance(simulation.warnings[0], str)
    with pytest.raises(InputError):
        simulation.set_source("absent", 1)


def test_a_simulation_takes_every_argument(board):
    simulation = Simulation(**board)
    simulation.advance_to(600)
    assert simulation.charges[0]["peak_die_temperature"] == pytest.approx(120, abs=3)
    assert "thermal-limit" in [finding["code"] for finding in simulation.findings]


def test_monte_carlo_takes_every_argument(board):
    boards = monte_carlo(runs=4, seed=2, distribution="uniform", threads=2, client=None, **board)
    assert boards["top"] == pytest.approx(boards["x1.v_float"], abs=0.01)
    assert boards["top"] == pytest.approx([4.1] * 4, abs=0.06)
    assert (boards.summary["runs"], boards.summary["seed"], boards.yield_) == (4, 2, 1)


@pytest.mark.parametrize(("distribution", "sigma"), [("normal", 100 / 3), ("uniform", 57.7)])
def test_monte_carlo_follows_its_closed_forms(distribution, sigma):
    boards = monte_carlo(text=DIVIDER + STRAY, runs=500, distribution=distribution)
    assert isinstance(boards, MonteCarlo) and isinstance(boards, Mapping)
    assert {"run", "status", "out", "stray", "r1"} <= set(boards) and "R1" in boards
    assert len(boards) == len(boards.keys()) == len(boards.values()) == len(dict(boards.items()))
    assert list(boards.get("run")) == list(range(1, 501))
    assert boards["out"] == pytest.approx(2e3 / (1e3 + boards["r1"]))
    assert boards["r1"].std() == pytest.approx(sigma, rel=0.2)
    assert np.isnan(boards["stray"]).all() and isinstance(boards.warnings[0], str)
    assert list(boards["status"]) == ["ok" if out >= 1 else "fail" for out in boards["out"]]
    assert boards.yield_ == boards.summary["yield"] == pytest.approx(0.5, abs=0.12)
    assert boards in {boards} and repr(boards)


def test_rows_depend_on_the_seed_but_not_on_threads_or_a_client(tmp_path):
    def drawn(**arguments):
        return list(monte_carlo(text=DIVIDER, runs=20, **arguments)["r1"])

    assert drawn() == drawn(seed=1, distribution="normal", threads=1) != drawn(seed=2)
    with (
        LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=tmp_path,
        ) as cluster,
        Client(cluster) as client,
    ):
        assert drawn(client=client) == drawn()
