"""Problems with one objective and a known least value, as engineers meet them.

Each function takes one array a variable. It returns the objective, or that and the constraints,
which are feasible when <= 0. A docstring credits the origin of a problem from the literature.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import mao


@dataclass(frozen=True)
class Design:
    formulas: Callable
    variables: list
    least: float
    budget: int
    workers: int = 0
    """How many runs are under way at once, to end in random order; 0 for whole batches."""

    def evaluate(self, x):
        result = self.formulas(*x.T)
        f, g = result if isinstance(result, tuple) else (result, [])
        return f, np.reshape(g, (len(g), len(x))).T


def unit(n):
    return [(0.0, 1.0)] * n


def optimum(d):
    return np.random.default_rng(d + 1).uniform(0.2, 0.8, d)


def valley(*x):
    """Rotated, ten times longer than wide, and not quadratic."""
    d, steps = len(x), np.column_stack(x) - optimum(len(x))
    rotation = np.linalg.qr(np.random.default_rng(d).normal(size=(d, d)))[0]
    return np.log1p((steps @ rotation) ** 2 @ np.geomspace(1, 100, d)) + 10 * (steps**4).sum(axis=1)


def bowl(*x):
    steps = np.column_stack(x) - optimum(len(x))
    return (np.log(np.cosh(3 * steps)) * np.geomspace(1, 10, len(x))).mean(axis=1)


def on_bounds(*x):
    rising = sum(np.expm1(each) for each in x[0:6:2]) * (1 + x[-1])
    return valley(*x[6:]) + rising + sum(1 - each**2 for each in x[1:6:2])


def thin_shell(*x):
    offsets = np.column_stack(x) - 0.5
    radius = np.linalg.norm(offsets, axis=1)
    return offsets.sum(axis=1) / len(x) ** 0.5, [radius - 0.4001, 0.3999 - radius]


def crashing(*x):
    """It fails beyond two walls near the optimum, and in one run of ten anywhere."""
    best = optimum(len(x))
    crashed = (x[0] > best[0] + 0.02) | (x[1] < best[1] - 0.1) | (x[2] * 1e7 % 1 < 0.1)
    return np.where(crashed, np.nan, valley(*x))


def with_choices(first, second, third, *x):
    prices = np.array([[0.5, 0.2, 0, 0.9, 0.4], [0, 0.3, 0.6, 0.1, 1], [0.7, 0.2, 0.4, 0.5, 0]])
    price = sum(prices[i, each.astype(int)] for i, each in enumerate((first, second, third)))
    return price + valley(*(each + 0.05 * (first - 2) for each in x))


def forrester(x):
    """Forrester, Sobester and Keane (2008)."""
    return (6 * x - 2) ** 2 * np.sin(12 * x - 4)


def branin(a, b):
    """Branin (1972)."""
    ridge = b - 5.1 / (4 * np.pi**2) * a**2 + 5 / np.pi * a - 6
    return ridge**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(a) + 10


def spring(wire, coil, turns):
    """Arora (1989): the weight of a tension spring."""
    with np.errstate(divide="ignore"):
        shear = (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4))
    return (turns + 2) * coil * wire**2, [
        1 - coil**3 * turns / (71785 * wire**4),
        shear + 1 / (5108 * wire**2) - 1,
        1 - 140.45 * wire / (coil**2 * turns),
        (coil + wire) / 1.5 - 1,
    ]


def pressure_vessel(shell, head, radius, length):
    """Sandgren (1990): the cost of a vessel whose plates come in sixteenths of an inch."""
    shell, head = shell / 16, head / 16
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    volume = np.pi * radius**2 * (length + 4 / 3 * radius)
    return cost + shell**2 * (3.1661 * length + 19.84 * radius), [
        0.0193 * radius - shell,
        0.00954 * radius - head,
        1 - volume / 1_296_000,
    ]


def skipping(a, b, c, d, e, f, g):
    """Hock and Schittkowski's (1981) problem 100, with no objective where it is infeasible."""
    value = (a - 10) ** 2 + 5 * (b - 12) ** 2 + c**4 + 3 * (d - 11) ** 2 + 10 * e**6
    value += 7 * f**2 + g**4 - 4 * f * g - 10 * f - 8 * g
    excess = [
        2 * a**2 + 3 * b**4 + c + 4 * d**2 + 5 * e - 127,
        7 * a + 3 * b + 10 * c**2 + d - e - 282,
        23 * a + b**2 + 6 * f**2 - 8 * g - 196,
        4 * a**2 + b**2 - 3 * a * b + 2 * c**2 + 5 * f - 11 * g,
    ]
    return np.where(np.max(excess, axis=0) > 0, np.nan, value), [each / 100 for each in excess]


def three_bar_truss(outer, middle):
    """Nowacki (1974): the volume of a truss under limits on stress."""
    root = 2**0.5
    stiffness = root * outer**2 + 2 * outer * middle
    stresses = (root * outer + middle) / stiffness, middle / stiffness, 1 / (outer + root * middle)
    return 100 * (2 * root * outer + middle), [each - 1 for each in stresses]


def cantilever(*sides):
    """Svanberg (1987): the weight of a beam of five hollow sections that may bend only so far."""
    deflection = sum(c / side**3 for c, side in zip((61, 37, 19, 7, 1), sides, strict=True))
    return 0.0624 * sum(sides), [deflection - 1]


def welded_beam(weld, length, height, width):
    """Ragsdell and Phillips (1976), as posed by Coello (2000): the cost of a welded beam."""
    load, span, reach = 6000, 14, (weld + height) / 2
    radius = np.hypot(length / 2, reach)
    direct = load / (2**0.5 * weld * length)
    inertia = 2**1.5 * weld * length * (length**2 / 12 + reach**2)
    torsion = load * (span + length / 2) * radius / inertia
    shear = np.sqrt(direct**2 + direct * torsion * length / radius + torsion**2)
    buckling = 4.013 * 30e6 * height * width**3 / 6 / span**2
    buckling *= 1 - height / (2 * span) * (30 / 48) ** 0.5
    return 1.10471 * weld**2 * length + 0.04811 * height * width * (span + length), [
        shear / 13_600 - 1,
        6 * load * span / (width * height**2) / 30_000 - 1,
        weld - width,
        4 * load * span**3 / (30e6 * height**3 * width) / 0.25 - 1,
        1 - buckling / load,
    ]


def himmelblau(a, b, c, d, e):
    """Himmelblau (1972): three ranges, and an optimum on three bounds."""
    first = 85.334407 + 0.0056858 * b * e + 0.0006262 * a * d - 0.0022053 * c * e
    second = 80.51249 + 0.0071317 * b * e + 0.0029955 * a * b + 0.0021813 * c**2
    third = 9.300961 + 0.0047026 * c * e + 0.0012547 * a * c + 0.0019085 * c * d
    ranges = (first, 0, 92), (second, 90, 110), (third, 20, 25)
    sides = [side / (hi - lo) for v, lo, hi in ranges for side in (lo - v, v - hi)]
    return 5.3578547 * c**2 + 0.8356891 * a * e + 37.293239 * a - 40792.141, sides


def gear_train(a, b, c, d):
    """Sandgren (1990): the error in the ratio of four gears' teeth."""
    return np.abs(1 / 6.931 - a * b / (c * d))


def camel(a, b):
    """The six-hump camel of Dixon and Szegő (1978)."""
    return (4 - 2.1 * a**2 + a**4 / 3) * a**2 + a * b + (4 * b**2 - 4) * b**2


def styblinski_tang(*x):
    """Styblinski and Tang (1990): two basins on every axis."""
    return sum(each**4 - 16 * each**2 + 5 * each for each in x) / 2


TUNED_ON = {
    "forrester": Design(forrester, unit(1), -6.020740055767, 30),
    "branin": Design(branin, [(-5, 10), (0, 15)], 0.397887357730, 50),
    "valley": Design(valley, unit(6), 0, 50),
    "valley, 32 workers": Design(valley, unit(10), 0, 400, workers=32),
    "optimum on bounds": Design(on_bounds, unit(12), 0, 150),
    "thin shell": Design(thin_shell, unit(5), -0.4001, 150),
    "crashing": Design(crashing, unit(6), 0, 200),
    "skipping": Design(skipping, [(-10, 10)] * 7, 680.630057374, 200),
    "choices": Design(with_choices, [mao.Choice(range(5))] * 3 + unit(4), 0, 150),
    "spring": Design(spring, [(0.05, 2), (0.25, 1.3), (2, 15)], 0.012665232788, 150),
    "pressure vessel": Design(
        pressure_vessel, [mao.Integer(1, 99)] * 2 + [(10, 200)] * 2, 6059.714335, 200
    ),
    "bowl": Design(bowl, unit(150), 0, 800),
    "bowl, no model": Design(bowl, unit(500), 0, 10_000),
}
HELD_OUT = {
    "camel": Design(camel, [(-3, 3), (-2, 2)], -1.031628453490, 50),
    "three-bar truss": Design(three_bar_truss, [(0.001, 1)] * 2, 263.8958433765, 50),
    "himmelblau": Design(himmelblau, [(78, 102), (33, 45)] + [(27, 45)] * 3, -30665.53867178, 50),
    "cantilever": Design(cantilever, [(1, 10)] * 5, 1.3399563606, 100),
    "welded beam": Design(
        welded_beam, [(0.125, 2), (0.1, 10), (0.1, 10), (0.1, 2)], 1.7248523086, 200
    ),
    "gear train": Design(gear_train, [mao.Integer(12, 60)] * 4, 1.643428e-6, 200),
    "styblinski-tang": Design(styblinski_tang, [(-5, 5)] * 6, -39.16616570377 * 6, 200),
}
