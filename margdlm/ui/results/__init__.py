"""The parts of the Results and Compare pages."""
