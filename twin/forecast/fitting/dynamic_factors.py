"""The generalised dynamic factor model of Bai et al. (2017, section 2), for standardised series X [times, farms]."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from twin.arrays import Reals

EXPLAINED = 0.9  # of the variance, by the dynamic factors; it sets their number Q
JITTER = 1e-6  # keeps the matrices regular where farms are constant or alike


def autocovariances(series: Reals, lags: int) -> Reals:
    """[lags from 0, columns, columns]: Γ(k) = E[x(t) x(t - k)ᵀ]."""
    return np.array([series[lag:].T @ series[: len(series) - lag] for lag in range(lags + 1)]) / len(series)


def common_covariance(series: Reals, window: int) -> tuple[Reals, int]:
    """Dynamic principal components (eq. 9): the covariance of the common component χ, and Q.

    The spectral density, by a Bartlett window of so many lags, keeps its Q largest eigenvalues at each frequency.
    """
    gamma = autocovariances(series, window) * (1 - np.arange(window + 1) / (window + 1))[:, None, None]
    spectrum = np.fft.fft(np.concatenate([gamma, gamma[:0:-1].swapaxes(1, 2)]), axis=0)
    power, vectors = np.linalg.eigh(spectrum)
    explained = np.cumsum(power.mean(axis=0)[::-1])
    count = int(np.clip(np.searchsorted(explained, EXPLAINED * explained[-1]) + 1, 1, max(len(explained) - 1, 1)))
    kept = vectors[..., -count:]
    return ((kept * power[:, None, -count:]) @ kept.conj().swapaxes(1, 2)).mean(axis=0).real, count


def factor_filter(series: Reals, window: int) -> Reals:
    """B [Q, farms] of eq. 10: the combinations of the farms with the most common variance for their own variance.

    The filter of eq. 14 is two-sided, so it needs readings after the present. This one takes the present alone.
    """
    common, count = common_covariance(series, window)
    own = np.maximum(np.mean(series**2, axis=0) - np.diag(common), 0.01)
    weights = eigh(common, np.diag(own))[1][:, -count:].T
    return weights / np.linalg.norm(weights, axis=1, keepdims=True)


def yule_walker(series: Reals, order: int) -> Reals:
    """C [lags from 1, columns, columns] of the vector autoregression of eq. 5. It is always stable."""
    gamma, size = autocovariances(series, order), series.shape[1]
    blocks = [[gamma[j - i] if j >= i else gamma[i - j].T for j in range(order)] for i in range(order)]
    solution = np.linalg.solve(np.block(blocks) + JITTER * np.eye(order * size), np.hstack(list(gamma[1:])).T)
    return solution.reshape(order, size, size).swapaxes(1, 2)


def lagged(series: Reals, lags: int) -> Reals:
    """[times, lags from 0, columns]. Before its start, a series is at its mean of 0."""
    padded = np.concatenate([np.zeros((lags, series.shape[1])), series])
    return padded[lags + np.arange(len(series))[:, None] - np.arange(lags + 1)]


def applied(polynomial: Reals, recent: Reals) -> Reals:
    """[cases, rows]: a matrix polynomial [lags, rows, columns] in the delay operator, on [cases, lags, columns]."""
    return np.tensordot(recent[:, : len(polynomial)], polynomial, axes=([1, 2], [0, 2]))


@dataclass(frozen=True)
class FactorSystem:
    """X = A(L) φ + ξ (eq. 1 and 3). A *state* is [cases, lags, Q + farms]: the latest φ and ξ, newest first."""

    filter: Reals  # B
    loadings: Reals  # A [lags from 0, farms, Q]
    transition: Reals  # [lags from 1, Q + farms, Q + farms]: C for φ, and an autoregression of its own for each ξ
    cholesky: Reals  # [Q + farms, Q + farms]; its first block is H of eq. 7

    @classmethod
    def estimated(cls, series: Reals, window: int, order: int) -> "FactorSystem":
        """The factors' VAR has this order R, and the loadings have M = R - 1 lags."""
        weights = factor_filter(series, window)
        count, factors = len(weights), series @ weights.T
        recent = lagged(factors, order - 1)
        design = recent.reshape(len(series), -1)
        normal = design.T @ design + JITTER * len(series) * np.eye(design.shape[1])
        loadings = np.linalg.solve(normal, design.T @ series).reshape(order, count, -1).swapaxes(1, 2)
        parts = np.hstack([factors, series - applied(loadings, recent)])
        transition = np.zeros((order, parts.shape[1], parts.shape[1]))
        for block in [slice(count), *(slice(own, own + 1) for own in range(count, parts.shape[1]))]:
            transition[:, block, block] = yule_walker(parts[:, block], order)
        noise = parts - applied(transition, lagged(parts, order)[:, 1:])  # ε of eq. 6
        covariance = autocovariances(noise, 0)[0] + JITTER**2 * np.eye(parts.shape[1])
        return cls(weights, loadings, transition, np.linalg.cholesky(covariance))

    def states(self, series: Reals) -> Reals:
        """The state at each time of a series without gaps."""
        factors, lags = series @ self.filter.T, len(self.transition) - 1
        return lagged(np.hstack([factors, series - applied(self.loadings, lagged(factors, lags))]), lags)

    def advanced(self, state: Reals, shocks: Reals | None = None) -> Reals:
        """One step on (eq. 8), by standard normal shocks δ [cases, Q + farms]. Without any, the forecast (eq. 15)."""
        newest = applied(self.transition, state) + (0 if shocks is None else shocks @ self.cholesky.T)
        return np.concatenate([newest[:, None], state[:, :-1]], axis=1)

    def series(self, state: Reals) -> Reals:
        """X [cases, farms]."""
        count = len(self.filter)
        return applied(self.loadings, state[..., :count]) + state[:, 0, count:]
