"""The families that a prior may come from.

SciPy's frozen distributions cost more per call than the likelihood does, so these are written out.
"""

import math
from dataclasses import asdict, dataclass, fields, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from margdlm.errors import InputError

Floats = NDArray[np.float64]
_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
_WIDTH_90 = 2 * float(special.ndtri(0.95))


@dataclass(frozen=True)
class Distribution:
    family: ClassVar[str]
    positive: ClassVar[tuple[str, ...]] = ()
    # The fields that are in the variable's own unit.
    scaled: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            if _number(name, value) <= 0 and name in self.positive:
                raise InputError(f"{name} is {value!r}. Give a number above 0.")
            object.__setattr__(self, name, float(value))

    @property
    def support(self) -> tuple[float, float]:
        raise NotImplementedError

    def log_density(self, x: Floats) -> Floats:
        raise NotImplementedError

    def quantile(self, probability: ArrayLike) -> Floats:
        raise NotImplementedError

    @classmethod
    def holding_90(cls, low: float, high: float) -> "Distribution":
        """The member with 90% of its probability between `low` and `high`."""
        raise InputError(f"A {cls.family} prior cannot be set by a range. Give its parameters.")

    def rescaled(self, size: float, centre: float = 0.0) -> "Distribution":
        """The law of `size` times this variable. A normal is then moved by `centre`."""
        changes = {name: getattr(self, name) * size for name in self.scaled}
        if centre:
            changes["mean"] += centre
        return replace(self, **changes)

    def record(self) -> dict[str, Any]:
        return {"family": self.family, **asdict(self)}

    def __str__(self) -> str:
        arguments = ", ".join(f"{name} {value:.4g}" for name, value in asdict(self).items())
        return f"{self.family}({arguments})"


@dataclass(frozen=True)
class Normal(Distribution):
    mean: float
    sd: float
    family = "normal"
    scaled = ("mean", "sd")
    positive = ("sd",)

    @property
    def support(self) -> tuple[float, float]:
        return -math.inf, math.inf

    def log_density(self, x: Floats) -> Floats:
        return -0.5 * ((x - self.mean) / self.sd) ** 2 - (math.log(self.sd) + _LOG_ROOT_TWO_PI)

    def quantile(self, probability: ArrayLike) -> Floats:
        return np.asarray(self.mean + self.sd * special.ndtri(probability))

    @classmethod
    def holding_90(cls, low: float, high: float) -> "Normal":
        return cls((low + high) / 2, (high - low) / _WIDTH_90)


@dataclass(frozen=True)
class Uniform(Distribution):
    lower: float
    upper: float
    family = "uniform"
    scaled = ("lower", "upper")

    def __post_init__(self) -> None:
        super().__post_init__()
        _require_order(self.lower, self.upper)

    @property
    def support(self) -> tuple[float, float]:
        return self.lower, self.upper

    def log_density(self, x: Floats) -> Floats:
        inside = (x >= self.lower) & (x <= self.upper)
        return np.where(inside, -math.log(self.upper - self.lower), -np.inf)

    def quantile(self, probability: ArrayLike) -> Floats:
        return self.lower + (self.upper - self.lower) * np.asarray(probability, float)

    @classmethod
    def holding_90(cls, low: float, high: float) -> "Uniform":
        tail = (high - low) / 18
        # Rounded, so that the range of a uniform from 0 does not come back as one from -1e-16.
        return cls(round(low - tail, 12) + 0.0, round(high + tail, 12))


@dataclass(frozen=True)
class HalfNormal(Distribution):
    sd: float
    family = "half_normal"
    scaled = ("sd",)
    positive = ("sd",)

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def log_density(self, x: Floats) -> Floats:
        inside = -0.5 * (x / self.sd) ** 2 - (math.log(self.sd / 2) + _LOG_ROOT_TWO_PI)
        return np.where(x >= 0, inside, -np.inf)

    def quantile(self, probability: ArrayLike) -> Floats:
        return np.asarray(self.sd * special.ndtri((1 + np.asarray(probability)) / 2))

    @classmethod
    def holding_90(cls, low: float, high: float) -> "HalfNormal":
        if low != 0:
            raise InputError(f"A half_normal's range starts at 0, not {low:g}. Start it at 0.")
        return cls(2 * high / _WIDTH_90)


@dataclass(frozen=True)
class LogNormal(Distribution):
    median: float
    log_sd: float
    family = "lognormal"
    scaled = ("median",)
    positive = ("median", "log_sd")

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def log_density(self, x: Floats) -> Floats:
        log_x = np.log(np.where(x > 0, x, 1.0))
        z = (log_x - math.log(self.median)) / self.log_sd
        inside = -0.5 * z**2 - log_x - (math.log(self.log_sd) + _LOG_ROOT_TWO_PI)
        return np.where(x > 0, inside, -np.inf)

    def quantile(self, probability: ArrayLike) -> Floats:
        return np.asarray(self.median * np.exp(self.log_sd * special.ndtri(probability)))

    @classmethod
    def holding_90(cls, low: float, high: float) -> "LogNormal":
        if low <= 0:
            raise InputError(f"A lognormal's range cannot start at {low:g}. Start it above 0.")
        return cls(math.sqrt(low * high), math.log(high / low) / _WIDTH_90)


@dataclass(frozen=True)
class LKJ(Distribution):
    """Density proportional to det(R)^(eta - 1). The methods are those of a 2 x 2 matrix."""

    eta: float
    family = "lkj"
    positive = ("eta",)

    @property
    def support(self) -> tuple[float, float]:
        return -1.0, 1.0

    def log_density(self, x: Floats) -> Floats:
        inside = np.abs(x) < 1
        kernel = (self.eta - 1) * np.log1p(-(np.where(inside, x, 0.0) ** 2))
        return np.where(inside, kernel - special.betaln(0.5, self.eta), -np.inf)

    def quantile(self, probability: ArrayLike) -> Floats:
        return np.asarray(2 * special.betaincinv(self.eta, self.eta, probability) - 1)

    def partial(self, size: int, given: int) -> "LKJ":
        """The law of a correlation given `given` other variables, in a matrix of this size."""
        return LKJ(self.eta + (size - 2 - given) / 2)


@dataclass(frozen=True)
class TanhNormal(Distribution):
    """A correlation whose Fisher's z is normal."""

    median: float
    z_sd: float
    family = "tanh_normal"
    positive = ("z_sd",)

    @property
    def support(self) -> tuple[float, float]:
        return -1.0, 1.0

    def log_density(self, x: Floats) -> Floats:
        r = np.where(np.abs(x) < 1, x, 0.0)
        inside = Normal(math.atanh(self.median), self.z_sd).log_density(np.arctanh(r))
        return np.where(np.abs(x) < 1, inside - np.log1p(-(r**2)), -np.inf)

    def quantile(self, probability: ArrayLike) -> Floats:
        return np.asarray(np.tanh(math.atanh(self.median) + self.z_sd * special.ndtri(probability)))


@dataclass(frozen=True)
class Fixed(Distribution):
    """A value that is known, and so is not sampled."""

    value: float
    family = "fixed"

    @property
    def support(self) -> tuple[float, float]:
        return self.value, self.value

    def log_density(self, x: Floats) -> Floats:
        return np.zeros_like(x)

    def quantile(self, probability: ArrayLike) -> Floats:
        return np.full(np.shape(probability), self.value)


FAMILIES: dict[str, type[Distribution]] = {
    family.family: family for family in (Normal, Uniform, HalfNormal, LogNormal, LKJ)
}
# A saved fit may hold these too, which no prior file can choose.
_STORED = FAMILIES | {family.family: family for family in (TanhNormal, Fixed)}


def distribution_from(record: object) -> Distribution:
    """Read `{family, parameters...}`, or `{family, between: [a, b]}` for 90% between a and b."""
    if not isinstance(record, dict) or "family" not in record:
        raise InputError('It names no family. Write it as { family = "normal", mean = 0, sd = 5 }.')
    name = record["family"]
    if not isinstance(name, str) or name not in _STORED:
        raise InputError(f"There is no family {name!r}. Choose from {', '.join(FAMILIES)}.")
    family = _STORED[name]
    given = {key: value for key, value in record.items() if key != "family"}
    if set(given) == {"between"}:
        if not isinstance(given["between"], list | tuple) or len(given["between"]) != 2:
            raise InputError(f"between is {given['between']!r}. Give two numbers, as [a, b].")
        low, high = (_number("between", value) for value in given["between"])
        _require_order(low, high)
        return family.holding_90(low, high)
    wanted = [field.name for field in fields(family)]
    if set(given) != set(wanted):
        raise InputError(
            f"It gives {', '.join(given) or 'no parameters'}. Give a {name} prior "
            f"{' and '.join(wanted)}, or else between = [a, b]."
        )
    return family(**given)


def _number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float | np.number):
        raise InputError(f"{name} is {value!r}. Give a number.")
    size: Any = abs(value)
    if not (size == 0 or 1e-100 < size < 1e100):
        raise InputError(f"{name} is {value!r}. Give a finite number of ordinary size.")
    return float(value)


def _require_order(low: float, high: float) -> None:
    if low >= high:
        raise InputError(
            f"The lower end, {low:g}, is not below the upper end, {high:g}. Put the smaller first."
        )
