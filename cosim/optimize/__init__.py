"""Linear models whose quantities, variables and constraints carry physical dimensions.

Example:
    >>> from datetime import timedelta
    >>> model = Model()
    >>> power = model.variable("power", "kW")
    >>> model.require("energy", timedelta(hours=5) * power == Quantity(5, "kWh"))
    >>> model.solve().found, round(power.value.to("W"))
    (True, 1000)
"""

from cosim.optimize.dimensions import DimensionError
from cosim.optimize.expression import Constraint, Expression, concatenate
from cosim.optimize.formulation import Draw, Exclusion, Formulation, Plan, Reserve, Terms
from cosim.optimize.model import Model, Solution
from cosim.optimize.problem import Status
from cosim.optimize.quantity import Quantity
from cosim.optimize.solver import Solver

__all__ = [
    "Constraint",
    "DimensionError",
    "Draw",
    "Exclusion",
    "Expression",
    "Formulation",
    "Model",
    "Plan",
    "Quantity",
    "Reserve",
    "Solution",
    "Solver",
    "Status",
    "Terms",
    "concatenate",
]
