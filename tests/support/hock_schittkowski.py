"""Test problems of Hock and Schittkowski (1981), with their published starts and optima.

Each is: the start, the bounds, the optimum, and a function that gives the objective, what must be zero, and what must
not be negative.
"""

import math

from pyomo.environ import cos, exp, log, sin

R2, N = math.sqrt(2), None
FREE, POSITIVE = [(N, N)], [(0, N)]

PROBLEMS = {
    1: ([-2, 1], [(N, N), (-1.5, N)], 0, lambda a, b: (100 * (b - a * a) ** 2 + (1 - a) ** 2, [], [])),
    3: ([10, 1], [(N, N), (0, N)], 0, lambda a, b: (b + 1e-5 * (b - a) ** 2, [], [])),
    4: ([1.125, 0.125], [(1, N), (0, N)], 8 / 3, lambda a, b: ((a + 1) ** 3 / 3 + b, [], [])),
    5: ([0, 0], [(-1.5, 4), (-3, 3)], -math.sqrt(3) / 2 - math.pi / 3,
        lambda a, b: (sin(a + b) + (a - b) ** 2 - 1.5 * a + 2.5 * b + 1, [], [])),
    6: ([-1.2, 1], FREE, 0, lambda a, b: ((1 - a) ** 2, [10 * (b - a * a)], [])),
    7: ([2, 2], FREE, -math.sqrt(3), lambda a, b: (log(1 + a * a) - b, [(1 + a * a) ** 2 + b * b - 4], [])),
    9: ([0, 0], FREE, -0.5, lambda a, b: (sin(math.pi * a / 12) * cos(math.pi * b / 16), [4 * a - 3 * b], [])),
    10: ([-10, 10], FREE, -1, lambda a, b: (a - b, [], [-3 * a * a + 2 * a * b - b * b + 1])),
    11: ([4.9, 0.1], FREE, -8.498464223, lambda a, b: ((a - 5) ** 2 + b * b - 25, [], [b - a * a])),
    12: ([0, 0], FREE, -30, lambda a, b: (a * a / 2 + b * b - a * b - 7 * a - 7 * b, [], [25 - 4 * a * a - b * b])),
    14: ([2, 2], FREE, 9 - 2.875 * math.sqrt(7),
         lambda a, b: ((a - 2) ** 2 + (b - 1) ** 2, [a - 2 * b + 1], [1 - a * a / 4 - b * b])),
    15: ([-2, 1], [(N, 0.5), (N, N)], 306.5,
         lambda a, b: (100 * (b - a * a) ** 2 + (1 - a) ** 2, [], [a * b - 1, a + b * b])),
    18: ([2, 2], [(2, 50), (0, 50)], 5, lambda a, b: (a * a / 100 + b * b, [], [a * b - 25, a * a + b * b - 25])),
    19: ([20.1, 5.84], [(13, 100), (0, 100)], -6961.81381, lambda a, b: (
        (a - 10) ** 3 + (b - 20) ** 3, [], [(a - 5) ** 2 + (b - 5) ** 2 - 100, 82.81 - (b - 5) ** 2 - (a - 6) ** 2])),
    21: ([-1, -1], [(2, 50), (-50, 50)], -99.96, lambda a, b: (a * a / 100 + b * b - 100, [], [10 * a - b - 10])),
    22: ([2, 2], FREE, 1, lambda a, b: ((a - 2) ** 2 + (b - 1) ** 2, [], [2 - a - b, b - a * a])),
    23: ([3, 1], [(-50, 50)], 2, lambda a, b: (
        a * a + b * b, [], [a + b - 1, a * a + b * b - 1, 9 * a * a + b * b - 9, a * a - b, b * b - a])),
    26: ([-2.6, 2, 2], FREE, 0, lambda a, b, c: ((a - b) ** 2 + (b - c) ** 4, [(1 + b * b) * a + c**4 - 3], [])),
    27: ([2, 2, 2], FREE, 0.04, lambda a, b, c: ((a - 1) ** 2 / 100 + (b - a * a) ** 2, [a + c * c + 1], [])),
    28: ([-4, 1, 1], FREE, 0, lambda a, b, c: ((a + b) ** 2 + (b + c) ** 2, [a + 2 * b + 3 * c - 1], [])),
    29: ([1, 1, 1], FREE, -16 * R2, lambda a, b, c: (-a * b * c, [], [48 - a * a - 2 * b * b - 4 * c * c])),
    32: ([0.1, 0.7, 0.2], POSITIVE, 1, lambda a, b, c: (
        (a + 3 * b + c) ** 2 + 4 * (a - b) ** 2, [1 - a - b - c], [6 * b + 4 * c - a**3 - 3])),
    34: ([0, 1.05, 2.9], [(0, 100), (0, 100), (0, 10)], -math.log(math.log(10)),
         lambda a, b, c: (-a, [], [b - exp(a), c - exp(b)])),
    35: ([0.5] * 3, POSITIVE, 1 / 9, lambda a, b, c: (
        9 - 8 * a - 6 * b - 4 * c + 2 * a * a + 2 * b * b + c * c + 2 * a * b + 2 * a * c, [], [3 - a - b - 2 * c])),
    36: ([10] * 3, [(0, 20), (0, 11), (0, 42)], -3300, lambda a, b, c: (-a * b * c, [], [72 - a - 2 * b - 2 * c])),
    39: ([2] * 4, FREE, -1, lambda a, b, c, d: (-a, [b - a**3 - c * c, a * a - b - d * d], [])),
    40: ([0.8] * 4, FREE, -0.25, lambda a, b, c, d: (-a * b * c * d, [a**3 + b * b - 1, a * a * d - c, d * d - b], [])),
    42: ([1] * 4, FREE, 28 - 10 * R2, lambda a, b, c, d: (
        (a - 1) ** 2 + (b - 2) ** 2 + (c - 3) ** 2 + (d - 4) ** 2, [a - 2, c * c + d * d - 2], [])),
    43: ([0] * 4, FREE, -44, lambda a, b, c, d: (
        a * a + b * b + 2 * c * c + d * d - 5 * a - 5 * b - 21 * c + 7 * d, [],
        [8 - a * a - b * b - c * c - d * d - a + b - c + d, 10 - a * a - 2 * b * b - c * c - 2 * d * d + a + d,
         5 - 2 * a * a - b * b - c * c - 2 * a + b + d])),
    48: ([3, 5, -3, 2, -2], FREE, 0, lambda a, b, c, d, e: (
        (a - 1) ** 2 + (b - c) ** 2 + (d - e) ** 2, [a + b + c + d + e - 5, c - 2 * (d + e) + 3], [])),
    63: ([2] * 3, POSITIVE, 961.7151721, lambda a, b, c: (
        1000 - a * a - 2 * b * b - c * c - a * b - a * c,
        [8 * a + 14 * b + 7 * c - 56, a * a + b * b + c * c - 25], [])),
    64: ([1] * 3, [(1e-5, N)], 6299.842428, lambda a, b, c: (
        5 * a + 50000 / a + 20 * b + 72000 / b + 10 * c + 144000 / c, [], [1 - 4 / a - 32 / b - 120 / c])),
    65: ([-5, 5, 0], [(-4.5, 4.5), (-4.5, 4.5), (-5, 5)], 0.9535288567, lambda a, b, c: (
        (a - b) ** 2 + (a + b - 10) ** 2 / 9 + (c - 5) ** 2, [], [48 - a * a - b * b - c * c])),
    71: ([1, 5, 5, 1], [(1, 5)], 17.0140173, lambda a, b, c, d: (
        a * d * (a + b + c) + c, [a * a + b * b + c * c + d * d - 40], [a * b * c * d - 25])),
    77: ([2] * 5, FREE, 0.24150513, lambda a, b, c, d, e: (
        (a - 1) ** 2 + (a - b) ** 2 + (c - 1) ** 2 + (d - 1) ** 4 + (e - 1) ** 6,
        [a * a * d + sin(d - e) - 2 * R2, b + c**4 * d * d - 8 - R2], [])),
    78: ([-2, 1.5, 2, -1, -1], FREE, -2.91970041, lambda a, b, c, d, e: (
        a * b * c * d * e, [a * a + b * b + c * c + d * d + e * e - 10, b * c - 5 * d * e, a**3 + b**3 + 1], [])),
    100: ([1, 2, 0, 4, 0, 1, 1], FREE, 680.6300573, lambda a, b, c, d, e, f, g: (
        (a - 10) ** 2 + 5 * (b - 12) ** 2 + c**4 + 3 * (d - 11) ** 2 + 10 * e**6 + 7 * f * f + g**4 - 4 * f * g - 10 * f
        - 8 * g, [],
        [127 - 2 * a * a - 3 * b**4 - c - 4 * d * d - 5 * e, 282 - 7 * a - 3 * b - 10 * c * c - d + e,
         196 - 23 * a - b * b - 6 * f * f + 8 * g, -4 * a * a - b * b + 3 * a * b - 2 * c * c - 5 * f + 11 * g])),
    # The book has 7049.33. This is the optimum as later solvers have found it.
    106: ([5000, 5000, 5000, 200, 350, 150, 225, 425], [(100, 1e4), (1e3, 1e4), (1e3, 1e4)] + [(10, 1e3)] * 5, 7049.248,
          lambda a, b, c, d, e, f, g, h: (a + b + c, [], [
              1 - (d + f) / 400, 1 - (e + g - d) / 400, 1 - (h - e) / 100, a * f - 833.33252 * d - 100 * a + 83333.333,
              b * g - 1250 * e - b * d + 1250 * d, c * h - 1250000 - c * e + 2500 * e])),
}  # fmt: skip
