"""The sampler, its warm-up and its diagnostics."""
