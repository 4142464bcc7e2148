"""The parts of the app that are drawn by our own JavaScript."""
