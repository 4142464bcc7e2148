"""One fit's tables, and the checks of its model and its sampler."""
