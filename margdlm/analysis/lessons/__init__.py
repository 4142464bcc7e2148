"""The calculations behind How it works. All are of systolic BP, and all are simulated."""
