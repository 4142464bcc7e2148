"""The parts of the Patient and Worklist pages."""
