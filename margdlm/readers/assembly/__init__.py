"""Pieces from any format to one validated cohort."""
