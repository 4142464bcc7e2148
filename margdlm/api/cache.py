"""The cache of fits."""

from margdlm.fits import cache


def describe_cache() -> str:
    return f"{cache.folder()} holds {cache.usage()} of at most {cache.limit_megabytes()} MB."


def clear_cache() -> str:
    return f"Cleared {cache.clear()} from {cache.folder()}."
