"""Users' files to one validated cohort and a report."""
