"""Specification, priors, likelihood and simulator. No files, no sampling."""
