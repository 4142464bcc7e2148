"""The plain form's three tables, however they are spelled."""
