"""The ways in which work stops short."""


class InputError(ValueError):
    """Bad input. The message is plain text that names the cause and the remedy."""


class Cancelled(Exception):
    """The user stopped a running job."""


class ConvergenceWarning(RuntimeWarning):
    """A fit was returned, but its numbers should not be relied on."""
