"""The terms that models are made of. Each owns its parameters, and says what it adds."""
