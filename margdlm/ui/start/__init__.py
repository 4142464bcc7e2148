"""The first screen, and the page about the app."""
