"""An exact simplex method for sums of kinks, in integers.

It minimises  sum_i max(low_i r_i, high_i r_i)  with  r = target - rows @ point,  plus one such
kink in -point_j for each coordinate. A slope may be infinite, if the origin has a finite value.
Pivots are fraction-free (Bareiss), and steps pass as many kinks as pay (Barrodale and Roberts).
"""

import random
from math import inf

import gmpy2
import numpy as np
from gmpy2 import mpq, mpz


def ratio(value):
    """Infinity passes through as a numerator."""
    return (value, 1) if abs(value) == inf else (mpq(value).numerator, mpq(value).denominator)


def as_integers(values):
    """Returns the values times their common denominator, and that denominator."""
    ratios = list(map(ratio, values))
    scale = mpz(1)
    for denominator in {bottom for _, bottom in ratios}:
        scale = gmpy2.lcm(scale, denominator)
    return [top * (scale // bottom) for top, bottom in ratios], scale


def minimise_kinks(rows, target, slopes, coordinate_slopes):
    """Returns an optimal vertex as rationals. Slopes are pairs (low, high)."""
    if not coordinate_slopes:
        return []
    tableau = Tableau(rows, target, slopes, coordinate_slopes)
    while edge := tableau.falling_edge():
        tableau.pivot(tableau.best_kink(*edge), edge[0])
    return tableau.point()


class Tableau:
    """Residual i is (table[i, -2] + e table[i, -1] + table[i, :-2] @ s) / determinant, where s has
    the residuals of the basis, and an infinitesimal e times random numbers breaks every tie."""

    def __init__(self, rows, target, slopes, coordinate_slopes):
        self.size = size = len(coordinate_slopes)
        columns, self.units = zip(*map(as_integers, [*np.transpose(rows), target]), strict=True)
        draw = random.Random(0)
        ties = [(1 if high < inf else -1) * draw.randrange(1, 2**40) for _, high in slopes]
        body = np.array([*columns, ties], dtype=object).T
        self.table = np.vstack([np.eye(size, size + 2, dtype=int).astype(object), body])
        # Coordinates are counted in their columns' units, and so are their slopes.
        own = zip(coordinate_slopes, self.units, strict=False)
        pairs = [(low * unit, high * unit) for (low, high), unit in own] + list(slopes)
        integers, _ = as_integers([slope for pair in pairs for slope in pair])
        self.low, self.high = integers[::2], integers[1::2]
        self.basis, self.determinant = list(range(size)), mpz(1)

    def sides(self):
        """The sign of each residual; 0 in the basis."""
        return [gmpy2.sign(mpz(value or tie)) for value, tie in self.table[:, -2:]]

    def falling_edge(self):
        """The position in the basis, the sign and the rate of the steepest descent, if any."""
        kinks = zip(self.sides(), self.low, self.high, strict=True)
        slopes = [side and (high if side > 0 else low) for side, low, high in kinks]
        gradient = np.array(slopes, dtype=object) @ self.table[:, :-2]
        edges = []
        for k, row in enumerate(self.basis):
            edges.append((k, 1, gradient[k] + self.high[row] * self.determinant))
            edges.append((k, -1, -gradient[k] - self.low[row] * self.determinant))
        falling = [edge for edge in edges if edge[2] < 0]
        return min(falling, key=self.steepness, default=None)

    def steepness(self, edge):
        return gmpy2.mpfr(edge[2]) / abs(self.table[:, edge[0]]).sum()

    def best_kink(self, k, sign, rate):
        """The row at whose kink the sum stops falling along the edge."""
        speeds = self.table[:, k] * sign
        ahead = [i for i, side in enumerate(self.sides()) if side * speeds[i] < 0]
        ahead.sort(key=lambda i: [mpq(-value, speeds[i]) for value in self.table[i, -2:]])
        for i in ahead:
            rate += (self.high[i] - self.low[i]) * abs(speeds[i])
            if rate >= 0:
                return i
        raise ArithmeticError("the sum of kinks has no lower bound")

    def pivot(self, row, k):
        column, pivot = self.table[:, k].copy(), self.table[row, k]
        self.table = (self.table * pivot - np.outer(column, self.table[row])) // self.determinant
        self.table[:, k] = column
        if pivot < 0:
            self.table = -self.table
        self.basis[k], self.determinant = row, abs(pivot)

    def point(self):
        below = self.determinant * self.units[-1]
        return [mpq(-self.table[j, -2] * self.units[j], below) for j in range(self.size)]
