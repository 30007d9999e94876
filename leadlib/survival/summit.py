"""What the top of the likelihood shows about the parameters of a logit link."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from leadlib.survival.cohorts import Floats
from leadlib.survival.design import within
from leadlib.survival.likelihood import RECOVERY, Joint
from leadlib.survival.links import LogitLink

# A logit never reaches a boundary. A rate as near to one as this is taken to be on it.
EDGE = 1e-4


@dataclass(frozen=True, eq=False)
class Summit:
    """Values and slopes are for log S, log f and the log of the second formula's own rate.

    Attributes:
        pull: The gradient in the states' log-rates.
        generic_slopes: The slopes at an arbitrary point, where nothing is special by chance.
        possible: A basis of the combinations that a table of this shape can estimate.
        determined: A basis of those that these counts do estimate.
        spread: Times its own transpose, the covariance of combinations within `determined`.
    """

    link: LogitLink
    parameters: Floats
    converged: bool
    log_values: Floats
    slopes: Floats
    pull: Floats
    generic_slopes: Floats
    possible: Floats
    determined: Floats
    spread: Floats

    @classmethod
    def at(cls, joint: Joint, link: LogitLink, parameters: Floats, converged: bool) -> "Summit":
        logits, log_rates = link.matrix @ parameters, link.log_rates(parameters)
        # A rate held at 1 is still uncertain, and so are its neighbours. On the flat of the logit
        # curve it would seem to be known exactly, so we take its slope from further down.
        slopes = _slopes(link, np.where(logits > special.logit(1 - EDGE), 4.0, logits))
        pull, information = np.zeros(log_rates.shape), np.zeros((parameters.size,) * 2)
        if converged:
            pull, information = joint.derivatives(log_rates, slopes[:2])
        sizes, directions = np.linalg.eigh(information)
        keep = sizes > max(1e-7, 1e-13 * sizes[-1])
        determined = directions[:, keep]
        spread = determined / np.sqrt(sizes[keep])
        if np.abs(logits).max() < special.logit(1 - EDGE):
            spread = _observed(spread, link.bend(parameters, pull))

        arbitrary = np.random.default_rng(0).normal(size=parameters.size)
        generic = link.matrix @ arbitrary
        generic_slopes = _slopes(link, 1.5 * generic / np.abs(generic).max())
        values = np.vstack([log_rates, special.log_expit(logits[RECOVERY])])
        possible = _possible(joint, generic_slopes[:2])
        return cls(
            link,
            parameters,
            converged,
            values,
            slopes,
            pull,
            generic_slopes,
            possible,
            determined,
            spread,
        )

    @property
    def log_rates(self) -> Floats:
        return self.log_values[:2]

    def estimable(self, generic_slopes: Floats) -> NDArray[np.bool_]:
        return within(self.possible, unit(generic_slopes))

    def known(self, slopes: Floats) -> NDArray[np.bool_]:
        return within(self.determined, unit(slopes), tolerance=1e-4)


def unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-300))


def _slopes(link: LogitLink, logits: Floats) -> Floats:
    second = link.matrix[RECOVERY] * special.expit(-logits[RECOVERY])[:, None]
    return np.concatenate([link.slopes_at(logits), second[None]])


def _observed(spread: Floats, bend: Floats) -> Floats:
    """Add the link's own curvature, which gives the observed information, as MARK uses."""
    try:
        root = np.linalg.cholesky(np.eye(spread.shape[1]) + spread.T @ bend @ spread)
    except np.linalg.LinAlgError:
        return spread
    return np.asarray(np.linalg.solve(root, spread.T).T)


def _possible(joint: Joint, slopes: Floats) -> Floats:
    """A basis of the rows of the Jacobian of the cells' log-probabilities."""
    rows = []
    for part, states in joint.parts:
        cells = part.log_cells(slopes[:, states])[part.observed]
        # Differences between neighbouring cells span the same rows, and most are repeats.
        steps = np.diff(cells, axis=0, prepend=0.0)
        marks = steps @ np.cos(np.arange(steps.shape[1]) + 1.0)
        rows.append(steps[np.unique(marks.round(13), return_index=True)[1]])
    _, sizes, directions = np.linalg.svd(np.vstack(rows), full_matrices=False)
    return np.asarray(directions[sizes > 1e-10 * sizes[0]].T)
