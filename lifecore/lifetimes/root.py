"""A root finder, because importing scipy.optimize would take a sixth of `lifecore life`'s time."""

import math
from collections.abc import Callable


def find_root(function: Callable[[float], float], a: float, b: float) -> float:
    """Ridders' method, for a function whose signs at a and b differ.

    Each step at least halves the bracket. The root is good to about 1e-11 × (1 + its size).
    """
    at_a, at_b, root = function(a), function(b), math.inf
    while at_a and at_b:
        middle, previous = (a + b) / 2, root
        at_middle = function(middle)
        scale = math.hypot(at_middle, math.sqrt(abs(at_a)) * math.sqrt(abs(at_b)))
        root = middle + (middle - a) * math.copysign(1, at_a) * at_middle / scale
        if min(abs(root - previous), abs(b - a)) <= 1e-11 * (1 + abs(root)):
            return root
        at_root = function(root)
        if (at_root > 0) != (at_middle > 0):
            a, at_a = middle, at_middle
        elif (at_root > 0) == (at_a > 0):
            a, at_a = b, at_b
        b, at_b = root, at_root
    return b if at_a else a
