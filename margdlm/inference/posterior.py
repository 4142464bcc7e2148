"""The density that the sampler explores, on `Coordinates`."""

import numpy as np

from margdlm.fits.request import FitRequest
from margdlm.inference.coordinates import Coordinates
from margdlm.model.distributions import Floats
from margdlm.model.filter_data import Indices
from margdlm.model.likelihood import linear_prior


class Posterior:
    def __init__(self, request: FitRequest) -> None:
        self.layout = request.design.layout
        self.coordinates = Coordinates(request.design, request.resolved_priors)
        self._likelihood = request.likelihood
        self._linear_prior = linear_prior(request.design, request.resolved_priors)

    def log_densities(self, points: Floats, imputation: Indices) -> Floats:
        """(2, point): the log prior and the log likelihood."""
        columns, log_prior = self.coordinates.decode(points)
        log_likelihood = np.full(len(points), -np.inf)
        if (inside := log_prior > -np.inf).any():
            with np.errstate(all="ignore"):
                covariance = self.layout.covariance({n: c[inside] for n, c in columns.items()})
                log_likelihood[inside] = self._likelihood.evaluate(
                    covariance, imputation[inside], self._linear_prior
                ).log_likelihood
        return np.stack([log_prior, log_likelihood])

    def complete(
        self, points: Floats, imputation: Indices, rng: np.random.Generator
    ) -> dict[str, Floats]:
        """Every parameter by name, the linear coefficients drawn exactly given each point."""
        columns, _ = self.coordinates.decode(points)
        covariance = self.layout.covariance(columns)
        drawn = self._likelihood.evaluate(covariance, imputation, self._linear_prior, rng)
        columns |= zip(map(str, self.layout.linear_names), drawn.coefficients.T, strict=True)
        return columns | self.layout.long_run(columns)
