"""R-like formulas, from text to named pairs of variables and the groups to test them in."""

from localdep.formula.design import Design, Variable, formula_columns, resolve
from localdep.formula.errors import FormulaError
from localdep.formula.pairs import Pairs
from localdep.formula.single import local_test
from localdep.formula.structure import Formula, parse

__all__ = [
    "Design",
    "Formula",
    "FormulaError",
    "Pairs",
    "Variable",
    "formula_columns",
    "local_test",
    "parse",
    "resolve",
]
