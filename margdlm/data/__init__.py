"""The cohort, its timeline and its report: what every other part speaks."""
