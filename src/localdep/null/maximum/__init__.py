"""The null distribution of the largest score: simulated, in the Gaussian limit, in closed form."""
