"""See what medication adherence does to blood pressure.

What `__all__` lists is public, with the attributes of what it returns. Every module is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from margdlm.errors import InputError

if TYPE_CHECKING:
    from margdlm.api.app import app
    from margdlm.api.compare import compare
    from margdlm.api.data import check, simulate
    from margdlm.api.fit import fit, load_fit
    from margdlm.api.patient import patient

__version__ = "0.2.0"
__all__ = ["InputError", "app", "check", "compare", "fit", "load_fit", "patient", "simulate"]

_HOMES = {"check": "data", "simulate": "data", "load_fit": "fit"}


def __getattr__(name: str) -> Any:
    # Each verb loads on first use, so that a command pays only for the libraries that it needs.
    if name not in __all__:
        raise AttributeError(f"module 'margdlm' has no attribute {name!r}")
    return getattr(import_module(f"margdlm.api.{_HOMES.get(name, name)}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
