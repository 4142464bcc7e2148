"""The loops that numba compiles: the response to doses, the likelihood, and the filter."""
