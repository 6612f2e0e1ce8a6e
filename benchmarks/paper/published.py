"""The numbers that Ćmiel and Gibas print in arXiv 2512.20280.

They are only ever set beside our results. Nothing in the library is tuned to them.
"""

import pandas as pd

ALPHA = 0.05

# The local level eta, by sample size, from the figure captions.
ETA = {25: 0.003613, 73: 0.001367, 88: 0.001318, 100: 0.000977, 400: 0.000378, 517: 0.0003296}

# Table 1: power at n = 100, from 10,000 samples of each model.
POWER = pd.DataFrame.from_dict(
    {
        "SR1": (0.582, 0.668, 0.750, 0.318),
        "SR2": (0.658, 0.753, 0.794, 0.333),
        "SR3": (0.692, 0.765, 0.841, 0.531),
        "SR4": (0.298, 0.395, 0.258, 0.222),
        "SR5": (0.355, 0.407, 0.382, 0.416),
        "HR1": (0.616, 0.676, 0.112, 0.092),
        "HR2": (0.453, 0.465, 0.342, 0.284),
        "RE1": (0.671, 0.703, 0.605, 0.256),
        "RE2": (0.794, 0.946, 0.339, 0.460),
        "RE3": (0.284, 0.094, 0.109, 0.642),
        "RE4": (0.551, 0.803, 0.106, 0.175),
        "BM1": (0.624, 0.731, 0.774, 0.334),
        "BM2": (0.601, 0.643, 0.230, 0.090),
        "BM3": (0.466, 0.608, 0.075, 0.080),
        "BM4": (0.657, 0.690, 0.192, 0.088),
        "BM5": (0.697, 0.693, 0.570, 0.164),
        "BM6": (0.447, 0.486, 0.548, 0.194),
        "BM7": (0.559, 0.675, 0.651, 0.234),
        "BM8": (0.817, 0.988, 0.209, 0.700),
        "BM9": (0.346, 0.549, 0.089, 0.159),
        "BM10": (0.580, 0.678, 0.261, 0.149),
        "BM11": (0.388, 0.551, 0.173, 0.102),
    },
    orient="index",
    columns=["printed eta", "T_n", "dCov", "Max BET"],
)
POWER["BET by depth"] = POWER["Max BET"]  # two readings of the paper's one column

# Table 2: the critical value of T_n / sqrt(n), and summaries of the two critical surfaces.
SURFACES = pd.DataFrame.from_dict(
    {
        25: (0.5290, 0.6316, -0.6419, 0.4079, -0.4112),
        100: (0.2800, 0.3975, -0.3932, 0.2682, -0.2681),
        400: (0.1414, 0.2292, -0.2311, 0.1590, -0.1589),
        500: (0.1268, 0.2007, -0.2021, 0.1438, -0.1436),
    },
    orient="index",
    columns=["T_n/√n", "max upper", "min lower", "mean upper", "mean lower"],
)


def eta_curve(n):
    """Give the curve that the paper's appendix fits to eta at alpha = 5%."""
    return (0.0482 / (n - 7.5594)) ** 0.8557 + 0.0001
