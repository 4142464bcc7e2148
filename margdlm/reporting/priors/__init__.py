"""Priors, and what they do to a fit, in sentences and tables."""
