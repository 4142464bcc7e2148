"""What the priors say, and how much the conclusions hang on them."""
