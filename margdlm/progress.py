"""The callback through which slow work reports its progress."""

from collections.abc import Callable

# Called with the fraction done and a few words. It may raise `Cancelled` to stop the work.
Progress = Callable[[float, str], None]


def silent(fraction: float, words: str) -> None:
    """The progress of work that nobody watches."""
