"""Each reading forecast from its past. The checks of fit and the held-out scores share this."""
