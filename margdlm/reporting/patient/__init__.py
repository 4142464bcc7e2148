"""One patient in words. All text is plain."""
