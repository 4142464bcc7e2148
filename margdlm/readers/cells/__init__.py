"""Cells of text to dates, numbers and yes or no."""
