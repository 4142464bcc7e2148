"""The density that the sampler explores, on `Coordinates`."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np

from margdlm.inference.coordinates import Coordinates
from margdlm.inference.totals import totals_of
from margdlm.model.arrays import WIDTH, Indices
from margdlm.model.design import Design
from margdlm.model.distributions import Distribution, Floats
from margdlm.model.likelihood import Likelihood, linear_prior
from margdlm.model.records import Records

# Points and their imputations, to (2, point): the log prior and the log likelihood.
Densities = Callable[[Floats, Indices], Floats]

# With more coordinates or readings than these, tempering from the prior takes many rounds.
_FEW_COORDINATES, _FEW_READINGS = 14, 5000


class Posterior:
    """`start` is where a search for the mode may begin, as `Mode.scores`."""

    def __init__(
        self,
        design: Design,
        priors: Mapping[str, Distribution],
        records: Records,
        start: Floats | None = None,
    ) -> None:
        self.layout, self.start = design.layout, start
        self.coordinates = Coordinates(design, priors)
        self.totals = totals_of(design, self.coordinates)
        self.imputed = any(doses[:, 1:].size for doses in records.imputations.values())
        many_readings = len(records.timeline.values) > _FEW_READINGS
        many_coordinates = len(self.coordinates) > _FEW_COORDINATES
        self.from_mode = many_readings or many_coordinates or bool(self.totals)
        moved = {str(n) for p in self.layout.sampled for n in (p.name, *p.copies)}
        moved = (moved - set(self.coordinates.known)) | set(map(str, self.layout.linear_names))
        self.settled = [str(name) for name in self.layout.names if str(name) not in moved]
        self._likelihood = Likelihood(design.layout, records)
        self.rows = self._likelihood.rows
        self._linear_prior = linear_prior(design.layout, design.scales, priors)

    def log_densities(self, points: Floats, imputation: Indices) -> Floats:
        """(2, point): the log prior and the log likelihood."""
        return self.evaluate(points, imputation)[0]

    def evaluate(
        self, points: Floats, imputation: Indices, normals: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """`log_densities`, and the (point, coefficient) exact draws that unit `normals` make."""
        columns, log_prior = self.coordinates.decode(points)
        log_likelihood = np.full(len(points), -np.inf)
        coefficients = np.zeros((len(points), 0) if normals is None else normals.shape)
        if (inside := log_prior > -np.inf).any():
            with np.errstate(all="ignore"):
                found = self._likelihood.evaluate(
                    {name: column[inside] for name, column in columns.items()},
                    imputation[inside],
                    self._linear_prior,
                    None if normals is None else normals[inside],
                )
            log_likelihood[inside], coefficients[inside] = found.log_likelihood, found.coefficients
        return np.stack([log_prior, log_likelihood]), coefficients

    @contextmanager
    def on_threads(self, workers: int) -> Iterator[Densities]:
        """`log_densities`, shared out. A draw's density does not depend on its neighbours."""
        # joblib polls for results every 10 ms, which is as long as these calls take.
        with ThreadPoolExecutor(workers) as threads:

            def densities(points: Floats, imputation: Indices) -> Floats:
                each = -(-len(points) // (workers * WIDTH)) * WIDTH
                cuts = range(each, len(points), each)
                parts = np.split(points, cuts), np.split(imputation, cuts)
                return np.hstack(list(threads.map(self.log_densities, *parts)))

            yield densities

    def named(self, points: Floats, coefficients: Floats) -> dict[str, Floats]:
        """Every parameter by name."""
        columns = self.coordinates.columns(points)
        columns |= zip(map(str, self.layout.linear_names), coefficients.T, strict=True)
        return self.layout.completed(columns)
