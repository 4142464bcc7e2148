"""See what medication adherence does to blood pressure."""

__version__ = "0.1.0"
