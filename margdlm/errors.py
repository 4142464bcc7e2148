"""The two ways in which work stops short."""


class InputError(ValueError):
    """Bad input. The message is plain text that names the cause and the remedy."""


class Cancelled(Exception):
    """The user stopped a running job."""
