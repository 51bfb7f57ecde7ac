"""Beta-binomial empirical Bayes: each zone's share of its points that fell in the second period."""

import numpy as np
from scipy.special import betainc, betaln, expit, logsumexp

from .._utils.arrays import Floats, Integers
from .importance import in_batches, posterior_sample

# As with rates, a little of the prior is wide, so that one zone can change while the rest do not.
_TAIL_SHARE, _TAIL_STRENGTH = 0.02, 4.0
_VAGUENESS = 1.6
_WIDEST_LOG_ODDS = 40.0


class SharePosterior:
    """A mixture of two betas for each zone, averaged over the prior's mean and strength."""

    def __init__(self, first: Floats, second: Floats) -> None:
        pairs, zone, repeats = np.unique(
            np.column_stack([first, second]), axis=0, return_inverse=True, return_counts=True
        )
        self._zone, (self._first, self._second) = zone.ravel(), pairs.T
        # Centred where a typical zone is shrunk about halfway, so that the data decide.
        odds = (second.sum() + 0.5) / (first.sum() + 0.5)
        centre = np.log([odds, 8 + (first + second).mean()])

        def log_likelihood(parameters: Floats) -> Floats:
            return logsumexp(self._update(parameters)[0], axis=0) @ repeats

        def log_posterior(parameters: Floats) -> Floats:
            likelihoods = list(in_batches(log_likelihood, parameters, len(pairs)))
            scaled = np.column_stack(
                [parameters[:, 0] / 2, (parameters - centre)[:, 1] / _VAGUENESS]
            )
            return np.concatenate(likelihoods) - np.logaddexp(scaled, -scaled).sum(axis=1)

        def weigh(rows: Integers) -> Floats:
            logs, a, b = self._update(draws[rows])
            share = np.exp(np.maximum(logs - logsumexp(logs, axis=0), -200)) * weights[rows, None]
            mean = a / (a + b)
            return np.sum([share, share * mean, share * mean * (a + 1) / (a + b + 1)], axis=2)

        draws, weights = posterior_sample(log_posterior, centre, 2 * _VAGUENESS)
        moments = sum(in_batches(weigh, np.arange(len(draws)), len(pairs)), np.zeros(1))
        self._share, mean = moments[0], moments[1] / moments[0]
        variance = np.maximum(moments[2] / moments[0] - mean**2, 1e-15)
        strength = np.maximum(mean * (1 - mean) / variance - 1, 1e-3)
        self._a, self._b = mean * strength, (1 - mean) * strength

    def chance_above(self, odds: float) -> Floats:
        return np.clip(1 - self._chance_below(np.array([odds / (1 + odds)])), 0, 1)[self._zone]

    def odds(self, probability: float) -> Floats:
        """A quantile of each zone's odds, by bisection."""
        middle, step = np.zeros(len(self._first)), _WIDEST_LOG_ODDS
        while (step := step / 2) > 1e-7:
            middle += np.where(self._chance_below(expit(middle)) < probability, step, -step)
        return np.exp(middle)[self._zone]

    def _chance_below(self, share: Floats) -> Floats:
        return (self._share * betainc(self._a, self._b, share)).sum(axis=0)

    def _update(self, parameters: Floats) -> tuple[Floats, Floats, Floats]:
        """By component, draw and pair of counts: the log likelihood, and the posterior's shapes."""
        log_odds, log_strength = parameters.T[:, :, None]
        strength = np.exp(
            [np.minimum(log_strength, 20), np.full_like(log_odds, np.log(_TAIL_STRENGTH))]
        )
        a, b = strength * expit(log_odds), strength * expit(-log_odds)
        logs = betaln(a + self._second, b + self._first) - betaln(a, b)
        shares = np.log([1 - _TAIL_SHARE, _TAIL_SHARE])[:, None, None]
        return shares + logs, a + self._second, b + self._first
