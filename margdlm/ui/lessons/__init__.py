"""The steps of How it works: their controls and their words."""
