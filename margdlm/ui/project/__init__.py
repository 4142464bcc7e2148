"""A visitor's whole work: saving it as a project, opening one, and forgetting it."""
