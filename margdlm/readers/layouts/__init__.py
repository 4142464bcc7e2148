"""Tables of text to pieces of a cohort, each table by the layout that recognises it."""
