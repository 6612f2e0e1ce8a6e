import matplotlib
import pytest
from hypothesis import HealthCheck, settings

# Else pytest may load this package itself, for its doctests, unseen by localdep.compat.
import localdep.screening  # noqa: F401

matplotlib.use("Agg")

# Seeded and untimed: a first call may compile a kernel.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _no_notice_of_compiling(monkeypatch):
    """Keep the notice out of the output of whichever test happens to compile first."""
    monkeypatch.setattr("localdep.runtime.compiling._announced", True)
