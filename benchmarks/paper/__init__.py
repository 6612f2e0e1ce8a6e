"""The parts of ``benchmarks/reproduce_paper.py``: baselines, studies and figures."""
