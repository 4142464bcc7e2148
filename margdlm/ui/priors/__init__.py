"""The parts of the Priors page."""
