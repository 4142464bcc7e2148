"""Sampler, imputation, diagnostics, reweighting, and the fit with its storage."""
