"""A fit and its companions, in sentences and tables."""
