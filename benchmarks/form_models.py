"""Clear examples of each form of dependence, and ways to tie them. The tests use them too."""

from functools import partial

import numpy as np


def gaussian(rng, n, rho):
    x, noise = rng.normal(size=(2, n))
    return x, rho * x + np.sqrt(1 - rho**2) * noise


def student(rng, n, rho, df):
    return tuple(gaussian(rng, n, rho) / np.sqrt(rng.chisquare(df, n)))


def clayton(rng, n, theta, sign=1):
    return tuple(sign * np.log(rng.gamma(1 / theta, size=n) / rng.exponential(size=(2, n))))


def gumbel(rng, n, theta):
    a, angle = 1 / theta, rng.uniform(0, np.pi, n)
    stable = np.sin(a * angle) / np.sin(angle) ** theta
    stable *= (np.sin((1 - a) * angle) / rng.exponential(size=n)) ** (theta - 1)
    return tuple(np.log(stable / rng.exponential(size=(2, n))))


def shock(rng, n, share, signs):
    """Make two independent variables, but for some rows that are extreme in both."""
    jump = rng.choice(signs, n) * (rng.random(n) < share) * (4 + rng.exponential(size=n))
    return tuple(rng.normal(size=(2, n)) + jump)


def draw(rng, n, law):
    if law == "t":
        return rng.standard_t(4, n)
    return rng.normal(size=n) if law == "normal" else rng.uniform(-1, 1, n)


def curve(rng, n, f, noise, x_law="uniform", noise_law="normal"):
    """Add noise, as a multiple of the curve's own standard deviation."""
    x = draw(rng, n, x_law)
    return x, f(x) + noise * f(x).std() * draw(rng, n, noise_law)


def fan(rng, n, scale, x_law="uniform", noise_law="normal", slope=0.0):
    x = draw(rng, n, x_law)
    return x, slope * x + scale(x) * draw(rng, n, noise_law)


def circle(rng, n):
    angle = rng.uniform(0, 2 * np.pi, n)
    return tuple([np.cos(angle), np.sin(angle)] + 0.1 * rng.normal(size=(2, n)))


def checkerboard(rng, n):
    x = rng.integers(4, size=n)
    return x + rng.random(n), x % 2 + 2 * rng.integers(2, size=n) + rng.random(n)


def cluster(rng, n):
    points = rng.random((2, n))
    points[:, : n // 6] = rng.normal([0.3, 0.6], 0.03, (n // 6, 2)).T
    return tuple(points)


EXAMPLES = {
    "increasing": {
        "Gaussian 0.3": partial(gaussian, rho=0.3),
        "Gaussian 0.9": partial(gaussian, rho=0.9),
        "line": partial(curve, f=lambda x: x, noise=0.5),
        "line, heavy noise": partial(curve, f=lambda x: x, noise=0.7, noise_law="t"),
        "step": partial(curve, f=np.sign, noise=0.5),
        "root": partial(curve, f=lambda x: np.sqrt(x + 1), noise=0.7),
        "S curve": partial(curve, f=np.tanh, noise=0.4, x_law="normal"),
    },
    "decreasing": {
        "Gaussian -0.6": partial(gaussian, rho=-0.6),
        "decay": partial(curve, f=lambda x: np.exp(-x), noise=0.4),
    },
    "u_shape": {
        "parabola": partial(curve, f=np.square, noise=0.3),
        "parabola of a normal": partial(curve, f=np.square, noise=0.7, x_law="normal"),
        "V": partial(curve, f=np.abs, noise=1.0),
        "lopsided": partial(curve, f=lambda x: (x - 0.25) ** 2, noise=0.4),
    },
    "hump": {
        "arch": partial(curve, f=lambda x: -(x**2), noise=0.6),
        "bell": partial(curve, f=lambda x: np.exp(-(x**2)), noise=0.5, x_law="normal"),
    },
    "spread": {
        "fan": partial(fan, scale=lambda x: 1.2 + x),
        "fan from a point": partial(fan, scale=lambda x: 1 - x),
        "exponential": partial(fan, scale=lambda x: np.exp(0.7 * x), x_law="normal"),
        "sloping fan": partial(fan, scale=lambda x: 1.2 + x, slope=0.4),
    },
    "upper_tail": {
        "Gumbel 2": partial(gumbel, theta=2),
        "survival Clayton 2": partial(clayton, theta=2, sign=-1),
        "shared jumps": partial(shock, share=0.05, signs=[1]),
    },
    "lower_tail": {
        "Clayton 1": partial(clayton, theta=1),
        "Clayton 4": partial(clayton, theta=4),
        "rare crashes": partial(shock, share=0.015, signs=[-1]),
    },
    "both_tails": {
        "Student 3, 0": partial(student, rho=0, df=3),
        "Student 3, 0.5": partial(student, rho=0.5, df=3),
        "Student 2, 0.7": partial(student, rho=0.7, df=2),
        "jumps both ways": partial(shock, share=0.08, signs=[-1, 1]),
    },
    "wave": {
        "sine": partial(curve, f=lambda x: np.sin(2 * np.pi * x), noise=0.4),
        "W": partial(curve, f=lambda x: np.cos(2 * np.pi * x), noise=0.4),
    },
    "other": {
        "circle": circle,
        "cluster": cluster,
        "checkerboard": checkerboard,
    },
}


def rounded(values, steps=4):
    """Round to this many steps for each interquartile range."""
    return np.round(steps * values / np.subtract(*np.quantile(values, [0.75, 0.25])))


def graded(values, levels):
    return np.searchsorted(np.quantile(values, np.arange(1, levels) / levels), values)


def independent(rng, n, x_tie=np.asarray, y_tie=np.asarray):
    return x_tie(rng.normal(size=n)), y_tie(rng.normal(size=n))


def noise_beside(rng, n, rise):
    """Add normal noise to a function of a uniform x."""
    x = rng.uniform(-1, 1, n)
    return x, rise(x) + rng.normal(size=n)


_INDEPENDENT = {
    "noise": independent,
    "heavy ties": partial(independent, x_tie=np.round, y_tie=np.round),
    "many zeros": partial(independent, x_tie=lambda x: x.clip(1), y_tie=lambda y: y.clip(0.5)),
    "rare flag": partial(independent, y_tie=lambda y: y > 2.2),
    "rare group": partial(independent, x_tie=lambda x: x > 2),
    "two rare flags": partial(independent, x_tie=lambda x: x > 1.8, y_tie=lambda y: y > 1.8),
}
# The level of y never falls along x, and rises only where the name says so.
NO_FALL = _INDEPENDENT | {
    "fan": partial(fan, scale=lambda x: np.exp(2 * x)),
    "steep fan": partial(fan, scale=lambda x: np.exp(6 * x)),
    "wide rare group": partial(fan, scale=lambda x: 1 + 9 * (x > 0.9)),
    "circle": circle,
    "rising hinge": partial(noise_beside, rise=lambda x: 8 * x.clip(0.5)),
    "rising step": partial(noise_beside, rise=lambda x: 3 * np.sign(x)),
}
# The spread of y about its level is the same at every x.
NO_SPREAD = _INDEPENDENT | {
    "Gaussian 0.3": partial(gaussian, rho=0.3),
    "Gaussian 0.9": partial(gaussian, rho=0.9),
    "parabola": partial(noise_beside, rise=lambda x: 4 * x**2),
    "sine": partial(noise_beside, rise=lambda x: 3 * np.sin(7 * x)),
    "hinge": partial(noise_beside, rise=lambda x: 8 * x.clip(0.5)),
}
