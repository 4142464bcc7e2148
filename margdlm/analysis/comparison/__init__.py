"""The four models on one cohort, and which forecasts best."""
