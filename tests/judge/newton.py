"""Newton's method on an active set, in high precision.

It minimises a loss plus  sum_j ridge_j point_j^2 / 2  plus a kink in each coordinate. With hundreds
of digits, offsets and nearly parallel columns need no care. Only derivatives steer it, so a row
whose loss dwarfs the others hides nothing.
"""

import random
from bisect import bisect_left
from typing import NamedTuple

import gmpy2
import numpy as np
from objective import ONE, SHORT, ZERO, precise

DAMPING = ONE / 2**450  # gives a direction where there is no curvature
TIE_BREAK = ONE / 2**260  # moves the kinks of the rows apart
SETTLED = ONE / 2**200  # the decrement, relative to the objective, at which a face is done
MAX_STEPS = 80


class Kink(NamedTuple):
    """max(low r, high r) with r = target - row @ point."""

    row: np.ndarray
    target: object
    low: object
    high: object


def solve(matrix, right):
    """Gaussian elimination with partial pivoting; None if the matrix is singular."""
    table = np.column_stack([matrix, right])
    size = len(table)
    for k in range(size):
        pivot = max(range(k, size), key=lambda i: abs(table[i, k]))
        if table[pivot, k] == 0:
            return None
        table[[k, pivot]] = table[[pivot, k]]
        table[k, k:] /= table[k, k]
        table[k + 1 :, k:] -= np.outer(table[k + 1 :, k], table[k, k:])
    for k in reversed(range(size)):
        table[:k, -1] -= table[:k, k] * table[k, -1]
    return table[:, -1]


class SmoothPart:
    """The ridge, and the loss unless it has kinks."""

    def __init__(self, objective, rows, free, ridge):
        smooth = [] if objective.kink_slopes() else rows
        self.loss, self.delta, self.ridge = objective.loss, objective.delta, ridge
        self.design = objective.design[smooth][:, free]
        self.target, self.weights = objective.target[smooth], objective.weights[smooth]

    def derivatives(self, residuals):
        """The first and second of each row's loss, in its residual."""
        if self.loss == "logistic":
            odds = [SHORT.exp(-abs(r - 1)) for r in residuals]
            pairs = zip(residuals, odds, strict=True)
            first = [(e if r < 1 else ONE) / (1 + e) for r, e in pairs]
            return first, (e / (1 + e) ** 2 for e in odds)
        if self.loss == "huber":
            first = [max(-self.delta, min(r, self.delta)) for r in residuals]
            return first, (int(abs(r) <= self.delta) for r in residuals)
        return residuals, [1] * len(residuals)

    def expand(self, point):
        """The gradient and Hessian."""
        first, second = self.derivatives(self.target - self.design @ point)
        gradient, hessian = self.ridge * point, np.diag(self.ridge)
        if len(self.target):
            gradient -= (self.weights * first) @ self.design
            hessian += (self.design.T * (self.weights * list(second))) @ self.design
        return gradient, hessian

    def along(self, point, step):
        """The derivative along a step, as a function of its length, and where that bends."""
        residuals, speeds = self.target - self.design @ point, self.design @ step
        start, curvature = self.ridge @ (point * step), self.ridge @ step**2
        rates = self.weights * speeds

        def derivative(t):
            first, _ = self.derivatives(residuals - speeds * t)
            return start + t * curvature - sum(rates * first)

        edges = (-self.delta, self.delta) if self.loss == "huber" else ()
        moving = [(r, speed) for r, speed in zip(residuals, speeds, strict=True) if speed]
        return derivative, [(r - edge) / speed for r, speed in moving for edge in edges]


def linear_root(derivative, low, high):
    high = 2 * low + 1 if high is None else high
    below, above = derivative(low), derivative(high)
    return low + (high - low) * below / (below - above) if above > below else low


def rough_root(derivative, low, high):
    """Near the root of a rising function, whose distance may be of any magnitude."""
    t, factor = ONE, 2 * ONE
    for _ in range(40):
        if low < t and (high is None or t < high):
            low, high = (t, high) if derivative(t) < 0 else (low, t)
        if high is None:
            t, factor = max(low, ONE) * factor, min(factor**2, 2**64 * ONE)
        elif low == 0:
            t, factor = high / factor, factor**2
        elif high - low < low / 64:
            break
        else:
            t = gmpy2.sqrt(low * high)
    return low


class ActiveSet:
    def __init__(self, smooth, kinks, point, damping):
        self.smooth, self.kinks, self.point, self.damping = smooth, kinks, point, damping
        # The sign of each kink's residual; 0 holds the kink active.
        self.sides = [gmpy2.sign(kink.target - kink.row @ point) for kink in kinks]

    def penalty_slope(self):
        """The gradient of the kinks that are not active."""
        total = precise([0] * len(self.point))
        for kink, side in zip(self.kinks, self.sides, strict=True):
            if side:
                total -= kink.row * (kink.high if side > 0 else kink.low)
        return total

    def advance(self, settled):
        """Takes a step or frees a kink. Returns False when neither helps."""
        active = [k for k, side in enumerate(self.sides) if side == 0]
        size, penalty_slope = len(self.point), self.penalty_slope()
        gradient, hessian = self.smooth.expand(self.point)
        system = np.full((size + len(active),) * 2, ZERO)
        system[:size, :size] = hessian + np.diag(self.damping)
        for place, k in enumerate(active, size):
            system[place, :size] = system[:size, place] = -self.kinks[k].row
        solution = solve(system, [*-(gradient + penalty_slope), *[ZERO] * len(active)])
        if solution is None:
            return False
        step = solution[:size]
        decrement = step @ system[:size, :size] @ step
        if decrement > settled and self.move(step, penalty_slope @ step, decrement):
            return True
        return self.release(active, solution[size:])

    def release(self, active, slopes):
        """Frees the kink whose multiplier lies farthest outside its slopes."""
        excesses = []
        for k, slope in zip(active, slopes, strict=True):
            _, _, low, high = self.kinks[k]
            width = min(high - low, abs(slope) + abs(low)) or ONE
            excesses += [((slope - high) / width, k, 1), ((low - slope) / width, k, -1)]
        excess, k, side = max(excesses, default=(0, 0, 0))
        if excess > SETTLED:
            self.sides[k] = side
        return excess > SETTLED

    def crossings(self, step):
        """For each kink ahead: the length of step, the jump of the derivative, and its index."""
        for k, (kink, side) in enumerate(zip(self.kinks, self.sides, strict=True)):
            speed = kink.row @ step if side else 0
            if side * speed > 0:
                length = max((kink.target - kink.row @ self.point) / speed, ZERO)
                yield length, (kink.high - kink.low) * abs(speed), k

    def move(self, step, penalty_slope, decrement):
        """Goes to the minimum along the step. Returns whether anything changed."""
        smooth, bends = self.smooth.along(self.point, step)
        events = sorted([*self.crossings(step), *((t, ZERO, -1) for t in bends if t > 0)])
        penalty_slopes = np.cumsum([penalty_slope, *(jump for _, jump, _ in events)])
        if (not events or events[0][0] > 1) and abs(smooth(ONE) + penalty_slope) < decrement / 20:
            self.point = self.point + step
            return True
        passed = bisect_left(
            range(len(events)),
            True,
            key=lambda e: smooth(events[e][0]) + penalty_slopes[e + 1] >= 0,
        )
        low = events[passed - 1][0] if passed else ZERO
        high, _, kink = events[passed] if passed < len(events) else (None, None, -1)
        if kink >= 0 and smooth(high) + penalty_slopes[passed] <= 0:
            length, self.sides[kink] = high, 0
        else:
            root = rough_root if self.smooth.loss == "logistic" else linear_root
            length = root(lambda t: smooth(t) + penalty_slopes[passed], low, high)
        for _, _, k in events[:passed]:
            if k >= 0:
                self.sides[k] *= -1
        self.point = self.point + step * length
        return length > 0 or kink >= 0 and self.sides[kink] == 0


def row_kinks(objective, rows, free):
    if not objective.kink_slopes():
        return []
    low, high = objective.kink_slopes()
    draw, kinks = random.Random(0), []
    shift = TIE_BREAK * (min((abs(y) for y in objective.target if y), default=ONE))
    for i in rows:
        target, weight = objective.target[i] + shift * draw.random(), objective.weights[i]
        kinks.append(Kink(objective.design[i, free], target, low * weight, high * weight))
    return kinks


def minimise_newton(objective, rows, free, slopes, ridge, start, size):
    """Returns the free coordinates. `slopes` has the kink (low, high) in -point_j of each, and
    `size` is about the objective."""
    units = precise(np.eye(len(free)))
    held = [j for j, (low, high) in enumerate(slopes) if high > low]
    kinks = [Kink(units[j], ZERO, *slopes[j]) for j in held] + row_kinks(objective, rows, free)
    reach = abs(objective.design[:, free]).max(axis=0)
    damping = precise([DAMPING * (length or ONE) ** 2 for length in reach])
    state = ActiveSet(SmoothPart(objective, rows, free, ridge), kinks, start, damping)
    for _ in range(MAX_STEPS):
        if not state.advance(SETTLED * size):
            break
    for j, side in zip(held, state.sides, strict=False):
        if side * state.point[j] >= 0:
            state.point[j] = ZERO
    return state.point
