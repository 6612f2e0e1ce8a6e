"""Data to try the test on: two real data sets, and simulated models of dependence."""

from localdep.datasets.models import dependence_models, make_dependence
from localdep.datasets.real import load_danish_fire, load_ethanol

__all__ = ["dependence_models", "load_danish_fire", "load_ethanol", "make_dependence"]
