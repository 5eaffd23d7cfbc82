"""A SPICE simulator for people who design battery chargers."""

from ._errors import Error, InputError, SolverError
from ._monte_carlo import MonteCarlo, monte_carlo
from ._native import VERSION
from ._run import Plot, Result, run
from ._stepping import Simulation

__version__ = VERSION
__all__ = [
    "Error",
    "InputError",
    "MonteCarlo",
    "Plot",
    "Result",
    "Simulation",
    "SolverError",
    "monte_carlo",
    "run",
]
