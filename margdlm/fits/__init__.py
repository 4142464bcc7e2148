"""A request, its fit, and where fits are kept."""
