import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter

from margdlm.inference.split_chains import effective_size, r_hat


@pytest.mark.parametrize("draws", [80, 201, 880])
def test_both_agree_with_arviz_on_good_sticky_and_separated_chains(draws):
    rng = np.random.default_rng(draws)
    noise = rng.normal(size=(20, 4, draws))
    chains = np.concatenate([lfilter([1], [1, -rho], noise) for rho in (-0.6, 0, 0.6, 0.98)])
    values = np.concatenate([chains, chains + rng.normal(size=(80, 4, 1)), chains > 1.5])
    assert r_hat(values) == pytest.approx(array_stats.rhat(values, method="split"), rel=1e-9)
    assert effective_size(values) == pytest.approx(array_stats.ess(values, method="mean"), rel=1e-9)
