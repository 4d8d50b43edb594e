"""Sample statistics with 95 % intervals."""

import numpy as np

from charz._arrays import Floats

_TAILS = (0.975, 0.025)


def sigma_interval(sigma: float, freedom: float) -> tuple[float, float]:
    """The chi-squared interval of a standard deviation with so many degrees of freedom."""
    from scipy.special import chdtri

    low, high = (sigma * np.sqrt(freedom / chdtri(freedom, 1 - tail)) for tail in _TAILS)
    return float(low), float(high)


def standard_moment(samples: Floats, order: int) -> float:
    spread = samples.std()
    return float(np.mean(((samples - samples.mean()) / spread) ** order)) if spread else 0.0


def effective_freedom(samples: Floats) -> float:
    """Heavy tails make a sigma less certain; a normal sample keeps its n - 1."""
    count = len(samples)
    excess_kurtosis = max(standard_moment(samples, 4) - 3, 0)
    return 2 / (2 / (count - 1) + excess_kurtosis / count)
