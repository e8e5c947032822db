"""Find t = F(t): by plain iteration where that converges, else by a safeguarded method."""

from collections.abc import Callable

import numpy as np

from hepblue import limits
from hepblue.model.parts import Array
from hepblue.result import Algorithm

PLAIN_STEPS = 100
_MARCH_STEPS = 200
_ROUNDS = 20
_RESTARTS = 4
_ANDERSON_STEPS = 60
_ANDERSON_MEMORY = 8


class Search:
    """One search. `history` lists the start and every point tried, also after a failure.

    `update` is F. It returns NaN where it is undefined. `tolerance` and `scale` are per
    observable, in its unit: a residual that counts as zero, and the size of its uncertainty.
    """

    def __init__(
        self, update: Callable[[Array], Array], start: Array, scale: Array, tolerance: Array
    ) -> None:
        self._update, self._scale, self._tolerance = update, scale, tolerance
        self.history = [start]

    def run(self) -> Algorithm | None:
        """The method that found the fixed point, which is then the last point of the history."""
        for _ in range(PLAIN_STEPS):
            t = self.history[-1]
            new = self._update(t)
            step = np.abs(new - t)
            if not step.max() < limits.MAGNITUDE:
                break
            self.history.append(new)
            if (step <= self._tolerance).all():
                return "plain"
        if len(self.history) < 2:
            return None
        if len(self._scale) == 1:
            return "bracketing" if self._bracket() else None
        return "anderson" if self._mix() else None

    def _residual(self, t: Array) -> Array:
        self.history.append(t)
        return self._update(t) - t

    def _scalar(self, t: float) -> float:
        return float(self._residual(np.array([t]))[0])

    def _bracket(self) -> bool:
        points = [float(t[0]) for t in self.history]
        steps = np.diff(points)  # steps[i] is the residual at points[i]
        turns = np.flatnonzero(np.sign(steps[1:]) != np.sign(steps[:-1]))
        if len(turns) and turns[-1] >= len(steps) // 2:
            return self._solve(points[turns[-1]], points[turns[-1] + 1])
        if self._march(points[-2], steps[-1]):
            return True
        return len(turns) > 0 and self._solve(points[turns[-1]], points[turns[-1] + 1])

    def _march(self, t: float, residual: float) -> bool:
        """Go on in the direction of travel, in growing steps, to the first fixed point."""
        step = 2 * residual
        for _ in range(_MARCH_STEPS):
            ahead = self._scalar(t + step)
            if not abs(t + step) + abs(ahead) < limits.MAGNITUDE:
                step /= 2
            elif np.sign(ahead) != np.sign(residual):
                return self._solve(t, t + step)
            else:
                # Stop just past the secant's root, so as not to leap over a close pair of roots.
                fall = 1 - ahead / residual
                growth = min(2.0, 1.1 * (1 - fall) / fall) if fall > 0 else 2.0
                t, residual, step = t + step, ahead, step * growth
                if max(abs(residual), abs(step)) <= self._tolerance[0]:
                    return True
        return False

    def _solve(self, first: float, second: float) -> bool:
        root = bracketed_root(self._scalar, first, second, self._scale[0], self._tolerance[0])
        return root is not None

    def _mix(self) -> bool:
        """Follow the flow dt/ds = F(t) - t in damped steps, and finish with Anderson mixing.

        Mixing alone is drawn to any small residual, even where there is no fixed point; the flow
        passes such places. The damping falls when a step reverses the last, and else recovers.
        """
        t, damping = self.history[-2], 1.0
        residual = self.history[-1] - t
        for _ in range(_ROUNDS):
            for _ in range(PLAIN_STEPS):
                ahead = self._residual(t + damping * residual)
                if not np.abs(ahead).max() < limits.MAGNITUDE:
                    damping /= 2
                    continue
                if (np.abs(ahead) <= self._tolerance).all():
                    return True
                turned = (ahead / self._scale) @ (residual / self._scale) < 0
                t, residual = t + damping * residual, ahead
                damping = damping / 2 if turned else min(1.0, damping * 1.1)
            if self._anderson(t, damping):
                return True
        # The flow runs away from a fixed point that repels it, which may lie near the start.
        starts = self.history[:_RESTARTS]
        return any(self._anderson(t, damping) for t in starts for damping in (0.5, 0.1))

    def _anderson(self, t: Array, damping: float) -> bool:
        """Anderson mixing (type II), in units of the uncertainties."""
        memory = min(len(t), _ANDERSON_MEMORY) + 1
        points, residuals = [], []
        for _ in range(_ANDERSON_STEPS):
            residual = self._residual(t)
            if not np.abs(residual).max() < limits.MAGNITUDE:
                return False
            if (np.abs(residual) <= self._tolerance).all():
                return True
            points.append(t)
            residuals.append(residual)
            moves = np.diff(points[-memory:], axis=0)
            changes = np.diff(residuals[-memory:], axis=0)
            mix = np.linalg.lstsq((changes / self._scale).T, residual / self._scale, rcond=1e-10)[0]
            t = t + damping * residual - mix @ (moves + damping * changes)
        return False


def bracketed_root(
    residual: Callable[[float], float], first: float, second: float, scale: float, tolerance: float
) -> float | None:
    """The root between two points, or None if the sign changes at a jump or a pole instead."""
    from scipy.optimize import brentq

    try:
        root = float(brentq(residual, first, second, xtol=1e-15 * scale, maxiter=200, disp=False))
    except ValueError:  # the residual is undefined somewhere in between
        return None
    return root if abs(residual(root)) <= max(1e-7 * scale, tolerance) else None
