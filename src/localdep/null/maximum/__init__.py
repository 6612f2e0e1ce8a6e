"""The null distribution of the largest score: counted, or in closed form."""
