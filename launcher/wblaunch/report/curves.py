"""Curves and their arrowheads as paths. Points are complex numbers."""

import cmath

import numpy as np
from matplotlib.path import Path

Curve = tuple[complex, complex, complex, complex]
"""A cubic Bézier curve."""


def bent(start: complex, end: complex, bend: complex) -> Curve:
    span = end - start
    return start, start + span / 3 + bend, end - span / 3 + bend, end


def along(curve: Curve, t: float) -> complex:
    s = 1 - t
    return s**3 * curve[0] + 3 * s * s * t * curve[1] + 3 * s * t * t * curve[2] + t**3 * curve[3]


def strokes(curves: list[Curve]) -> Path:
    return _path(curves, [Path.MOVETO, *[Path.CURVE4] * 3])


def arrowheads(curves: list[Curve], size: float) -> Path:
    heads = []
    for curve in curves:
        middle = along(curve, 0.7)
        ahead = cmath.rect(size, cmath.phase(along(curve, 0.71) - middle))
        heads.append(
            (middle + ahead, middle - ahead * (1 + 0.7j), middle - ahead * (1 - 0.7j), middle + ahead)
        )
    return _path(heads, [Path.MOVETO, Path.LINETO, Path.LINETO, Path.CLOSEPOLY])


def _path(pieces: list[Curve], codes: list[np.uint8]) -> Path:
    points = np.array(pieces).ravel().round(1)
    return Path(np.column_stack([points.real, points.imag]), codes * len(pieces))
