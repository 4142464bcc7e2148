"""One patient under a fit: the past, plans for the future, and what to say of them."""
