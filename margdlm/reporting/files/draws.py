"""Posterior draws for other programs. A chain's draws run walker by walker."""

import io
from collections.abc import Sequence

import h5netcdf
import h5py
import numpy as np
import pandas as pd

from margdlm import __version__
from margdlm.fits.fit import Fit
from margdlm.model.parameters import Name
from margdlm.model.priors import CORRELATIONS

_R_MARKS = str.maketrans(",[]", ";()")


def posterior_csv(fit: Fit) -> bytes:
    """In the layout of R's `posterior::as_draws_df`."""
    chains = fit.draws.groupby("chain")
    index = {
        ".chain": chains.ngroup() + 1,
        ".iteration": chains.cumcount() + 1,
        ".draw": np.arange(len(fit.draws)) + 1,
    }
    draws = fit.draws.drop(columns="chain").rename(columns=_names_for_r(fit.layout.names))
    return draws.assign(**index).to_csv(index=False).encode()


def _names_for_r(names: Sequence[Name]) -> dict[str, str]:
    """posterior finds a name's indices by its commas and brackets, so a label may hold neither."""
    labels = list(dict.fromkeys(part for name in names for part in name[1:] if part))
    safe = {label: label for label in labels if label.translate(_R_MARKS) == label}
    for label in (label for label in labels if label not in safe):
        text = label.translate(_R_MARKS)
        while text in safe.values():
            text += "_"
        safe[label] = text
    return {
        str(name): str(Name(name.symbol, *(safe[part] for part in name[1:] if part)))
        for name in names
    }


def arviz_netcdf(fit: Fit) -> bytes:
    """A netCDF file with a `posterior` group, as `arviz.from_netcdf` reads it."""
    chains = fit.draws["chain"].nunique()
    symbols: dict[str, list[Name]] = {}
    for name in fit.layout.names:
        symbols.setdefault(name.symbol, []).append(name)
    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as file:
        group = file.create_group("posterior")
        group.attrs.update(
            inference_library="margdlm",
            inference_library_version=__version__,
            model=fit.layout.model,
            data="simulated" if fit.simulated else "observed",
        )
        for axis, size in (("chain", chains), ("draw", len(fit.draws) // chains)):
            group.dimensions[axis] = size
            group.create_variable(axis, (axis,), data=np.arange(size))
        for symbol, names in symbols.items():
            labels = pd.DataFrame(map(_labels, names), index=list(map(str, names)))
            axes = [_axis(group, str(axis), list(labels[axis].unique())) for axis in labels]
            # Every combination of labels has a draw: a symbol is complete over its own axes.
            places = [pd.factorize(labels[axis])[0] for axis in labels]
            values = fit.draws[labels.index[np.lexsort(places[::-1])]].to_numpy(float)
            shaped = values.reshape(chains, -1, *labels.nunique())
            group.create_variable(symbol, ("chain", "draw", *axes), data=shaped)
    return buffer.getvalue()


def _labels(name: Name) -> dict[str, str]:
    """Its place along each of its symbol's axes."""
    if name.symbol in CORRELATIONS:
        return {"pair": f"{name.outcome},{name.other}"}
    second = "term" if name.symbol == "beta" else "setting" if "offset" in name.symbol else "input"
    parts = ("outcome", name.outcome), (second, name.other), ("effect_term", name.term)
    return {axis: label for axis, label in parts if label is not None}


def _axis(group: h5netcdf.Group, name: str, labels: list[str]) -> str:
    """The name of an axis with these labels. A symbol that has only some gets one of its own."""
    for axis in (name, *(f"{name}_{number}" for number in range(2, len(group.dimensions) + 3))):
        if axis not in group.dimensions:
            group.dimensions[axis] = len(labels)
            group.create_variable(axis, (axis,), h5py.string_dtype())[:] = labels
        if [label.decode() for label in group[axis][:]] == labels:
            break
    return axis
