"""Sampler, imputation, diagnostics and reweighting."""
