"""Engineering design problems, written from their published formulas.

Each function takes one array a variable and returns objectives (minimised) and constraints
(feasible when <= 0). Its docstring credits the problem's origin. Most of them were gathered by
Tanabe and Ishibuchi (2020), whose form with the total violation as one more objective is
`violation_as_objective`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True)
class Design:
    """A problem over a box. An integer or a choice runs over the whole numbers in its bounds."""

    evaluate: Callable
    """An n x d array to n x m objectives and n x k constraints; NaN where a run failed."""
    bounds: list[tuple[float, float]]
    integers: tuple[int, ...] = ()
    choices: tuple[int, ...] = ()
    noise: tuple[float, ...] = ()
    """The standard deviation of the normal noise that a run adds to each objective."""


def design(*bounds, integers=()):
    def wrap(formulas):
        def evaluate(x):
            f, g = formulas(*x.T)
            return np.column_stack(f), np.reshape(g, (len(g), len(x))).T

        return Design(evaluate, list(bounds), integers)

    return wrap


def violation_as_objective(problem):
    def evaluate(x):
        f, g = problem.evaluate(x)
        return np.column_stack((f, np.maximum(g, 0).sum(axis=1))), g[:, :0]

    return replace(problem, evaluate=evaluate)


@design((1, 3), (2**0.5, 3), (2**0.5, 3), (1, 3))
def four_bar_truss(a1, a2, a3, a4):
    """Stadler and Dauer (1992): volume and joint displacement."""
    force, modulus, length, root = 10, 2e5, 200, 2**0.5
    volume = length * (2 * a1 + root * a2 + root * a3 + a4)
    displacement = force * length / modulus * 2 * (1 / a1 + root / a2 - root / a3 + 1 / a4)
    return [volume, displacement], []


@design(*[(1, 3)] * 5)
def crashworthiness(t1, t2, t3, t4, t5):
    """Liao, Li, Yang, Zhang and Li (2008): a car's mass, deceleration and toe-board intrusion."""
    mass = 1640.2823 + 2.3573285 * t1 + 2.3220035 * t2 + 4.5688768 * t3
    mass += 7.7213633 * t4 + 4.4559504 * t5
    deceleration = 6.5856 + t1 * (1.15 - 0.1106 * t1 - 0.3695 * t4 + 0.0861 * t5)
    deceleration += t2 * (0.3628 * t4 - 1.0427) + t3 * (0.9738 - 0.3437 * t3)
    deceleration += t4 * (0.8364 + 0.1764 * t4)
    intrusion = -0.0551 + t1 * (0.0181 - 0.0073 * t2) + 0.0109 * t4**2
    intrusion += t2 * (0.1024 - 0.0241 * t2 + 0.024 * t3 - 0.0118 * t4)
    intrusion += t3 * (0.0421 - 0.0204 * t4 - 0.008 * t5)
    return [mass, deceleration, intrusion], []


@design((0.5, 1.5), (0.45, 1.35), (0.5, 1.5), (0.5, 1.5), (0.875, 2.625), (0.4, 1.2), (0.4, 1.2))
def side_impact(t1, t2, t3, t4, t5, t6, t7):
    """Gu et al. (2001), as posed by Jain and Deb (2014): weight, pubic force, pillar velocity."""
    weight = 1.98 + 4.9 * t1 + 6.67 * t2 + 6.98 * t3 + 4.01 * t4 + 1.78 * t5 + 1e-5 * t6 + 2.73 * t7
    force = 4.72 - 0.5 * t4 - 0.19 * t2 * t3
    pillar = 10.58 - 0.674 * t1 * t2 - 0.67275 * t2
    door = 16.45 - 0.489 * t3 * t7 - 0.843 * t5 * t6
    upper_chest = 0.261 - 0.0159 * t1 * t2 - 0.06486 * t1 - 0.019 * t2 * t7 + 0.0144 * t3 * t5
    middle_chest = 0.214 + 0.00817 * t5 - 0.0587118 * t1 + t2 * (0.03099 * t6 - 0.018 * t7)
    middle_chest += 0.030408 * t3 - 0.00364 * t5 * t6 - 0.018 * t2**2
    limited = [
        (1.16 - 0.3717 * t2 * t4 - 0.0092928 * t3, 1),
        (upper_chest + 0.0154464 * t6, 0.32),
        (middle_chest, 0.32),
        (0.74 - 0.61 * t2 - 0.031296 * t3 - 0.031872 * t7 + 0.227 * t2**2, 0.32),
        (28.98 + 3.818 * t3 - 4.2 * t1 * t2 + 1.27296 * t6 - 2.68065 * t7, 32),
        (33.86 + 2.95 * t3 - 5.057 * t1 * t2 - 3.795 * t2 - 3.4431 * t7 + 1.45728, 32),
        (46.36 - 9.9 * t2 - 4.4505 * t1, 32),
        (force, 4),
        (pillar, 9.9),
        (door, 15.7),
    ]
    return [weight, force, (pillar + door) / 2], [value / most - 1 for value, most in limited]


@design((0.01, 0.45), (0.01, 0.1), (0.01, 0.1))
def storm_drainage(storage, treatment, overflow):
    """Musselman and Talavage (1980), as posed by Ray, Tai and Seow (2001): five costs."""
    load = 1 / (storage * treatment)
    costs = [
        106780.37 * (treatment + overflow) + 61704.67,
        3000 * storage,
        305700 * 2289 * treatment / (0.06 * 2289) ** 0.65,
        250 * 2289 * np.exp(9.9 * overflow - 39.75 * treatment + 2.74),
        25 * (1.39 * load + 4940 * overflow - 80),
    ]
    limits = [
        (0.00139, 4.94, -0.08, 1),
        (0.000306, 1.082, -0.0986, 1),
        (12.307, 49408.24, 4051.02, 50000),
        (2.098, 8046.33, -696.71, 16000),
        (2.138, 7883.39, -705.04, 10000),
        (0.417, 1721.26, -136.54, 2000),
        (0.164, 631.13, -54.48, 550),
    ]
    return costs, [(a * load + b * overflow + c) / most - 1 for a, b, c, most in limits]


@design((0.125, 5), (0.1, 10), (0.1, 10), (0.125, 5))
def welded_beam(weld, length, height, width):
    """Ragsdell and Phillips (1976), as posed by Deb and Sundar (2006): cost and deflection."""
    load, span = 6000, 14
    cost = 1.10471 * weld**2 * length + 0.04811 * height * width * (span + length)
    radius = np.hypot(length, weld + height) / 2
    inertia = 2**0.5 * weld * length * (length**2 / 12 + (weld + height) ** 2 / 4)
    direct = load / (2**0.5 * weld * length)
    torsion = load * (span + length / 2) * radius / inertia
    shear = np.sqrt(direct**2 + torsion**2 + direct * torsion * length / radius)
    bending = 6 * load * span / (width * height**2)
    buckling = 64746.022 * (1 - 0.0282346 * height) * height * width**3
    limits = [shear / 13600 - 1, bending / 30000 - 1, (weld - width) / 4.875, 1 - buckling / load]
    return [cost, 2.1952 / (width * height**3)], limits


@design((55, 80), (75, 110), (1000, 3000), (2, 20), integers=(3,))
def disc_brake(inner, outer, force, surfaces):
    """Osyczka and Kundu (1995), as posed by Ray and Liew (2002): mass and stopping time."""
    squares, cubes = outer**2 - inner**2, outer**3 - inner**3
    lever = outer + inner - outer * inner / (outer + inner)
    limits = [
        1 - (outer - inner) / 20,
        2.5 * (surfaces + 1) / 30 - 1,
        force / (3.14 * squares) / 0.4 - 1,
        2.22e-3 * force * cubes / squares**2 - 1,
        1 - 2.66e-2 * force * surfaces * lever / 900,
    ]
    return [4.9e-5 * squares * (surfaces - 1), 9.82e6 / (force * surfaces * lever)], limits


@design(
    (2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5), integers=(2,)
)
def speed_reducer(face, module, teeth, span1, span2, shaft1, shaft2):
    """Golinski (1970), as posed by Farhang-Mehr and Azarm (2002): volume and shaft stress."""
    pitch = module * teeth
    volume = 0.7854 * face * module**2 * (10 * teeth**2 / 3 + 14.933 * teeth - 43.0934)
    volume += 7.477 * (shaft1**3 + shaft2**3) - 1.508 * face * (shaft1**2 + shaft2**2)
    volume += 0.7854 * (span1 * shaft1**2 + span2 * shaft2**2)
    stress1 = np.sqrt((745 * span1 / pitch) ** 2 + 1.69e7) / (0.1 * shaft1**3)
    stress2 = np.sqrt((745 * span2 / pitch) ** 2 + 1.575e8) / (0.1 * shaft2**3)
    ratios = [
        27 / (face * module * pitch),
        397.5 / (face * pitch**2),
        1.93 * span1**3 / (pitch * shaft1**4),
        1.93 * span2**3 / (pitch * shaft2**4),
        pitch / 40,
        face / module / 12,
        5 * module / face,
        (1.5 * shaft1 + 1.9) / span1,
        (1.1 * shaft2 + 1.9) / span2,
        stress1 / 1300,
        stress2 / 1100,
    ]
    return [volume, stress1], [ratio - 1 for ratio in ratios]


@design((150, 274.32), (20, 32.31), (13, 25), (10, 11.71), (14, 18), (0.63, 0.75))
def bulk_carrier(length, beam, depth, draft, knots, block):
    """Sen and Yang (1998), as posed by Parsons and Scott (2004): cost a ton, weight, cargo."""
    displacement = 1.025 * length * beam * draft * block
    froude = 0.5144 * knots / np.sqrt(9.8065 * length)
    admiralty = np.polyval([4977.06, -8105.61, 4456.51], block)
    admiralty += np.polyval([-10847.2, 12817, -6960.32], block) * froude
    power = displacement ** (2 / 3) * knots**3 / admiralty
    steel = 0.034 * length**1.7 * beam**0.7 * depth**0.4 * block**0.5
    outfit = length**0.8 * beam**0.6 * depth**0.3 * block**0.1
    light_ship = steel + outfit + 0.17 * power**0.9
    deadweight = displacement - light_ship
    sea_days, daily_fuel = 5000 / (24 * knots), 0.19 * 24 * power / 1000 + 0.2
    cargo = deadweight - daily_fuel * (sea_days + 5) - 2 * deadweight**0.5
    trips = 350 / (sea_days + 2 * (cargo / 8000 + 0.5))
    yearly_cost = 0.26 * (2000 * steel**0.85 + 3500 * outfit + 2400 * power**0.8)
    yearly_cost += 40000 * deadweight**0.3
    yearly_cost += (105 * daily_fuel * sea_days + 6.3 * deadweight**0.8) * trips
    metacentre = 0.53 * draft + (0.085 * block - 0.002) * beam**2 / (draft * block)
    ratios = [
        6 * beam / length,
        length / depth / 15,
        length / draft / 19,
        draft / (0.45 * deadweight**0.31),
        draft / (0.7 * depth + 0.7),
        3000 / deadweight,
        deadweight / 500000,
        froude / 0.32,
        (1 + 0.52 * depth + 0.07 * beam) / metacentre,
    ]
    yearly_cargo = cargo * trips
    return [yearly_cost / yearly_cargo, light_ship, -yearly_cargo], [ratio - 1 for ratio in ratios]


@design((1e-5, 0.01), (1e-5, 0.01), (1, 3))
def two_bar_truss(left, right, height):
    """Palli et al. (1998), as posed by Deb (2001): volume and the larger stress."""
    long, short = np.hypot(4, height), np.hypot(1, height)
    stress = np.maximum(20 * long / left, 80 * short / right) / height
    return [left * long + right * short, stress], [stress / 1e5 - 1]


@design((3, 5), (3, 5), (-10, -7), (-10, -7), (1, 2.5))
def low_pass_filter(r1, r2, c1, c2, gain):
    """A filter after Sallen and Key (1955), by the logarithms of its parts: capacitance and noise.

    Its corner frequency and its quality factor must each lie in a narrow range.
    """
    r1, r2, c1, c2 = 10**r1, 10**r2, 10**c1, 10**c2
    time = np.sqrt(r1 * r2 * c1 * c2)
    corner = np.log(1e-4 / (2 * np.pi * time))
    damping = (c2 * (r1 + r2) + r1 * c1 * (1 - gain)) / time
    limits = [corner - 0.05, -0.05 - corner, damping - 1.5, 1.3 - damping]
    return [np.log10(c1 + c2), np.log10(gain * np.sqrt(r1 + r2))], limits


@design((1, 32), (0.6, 3), (0.1, 0.5), integers=(0,))
def spring(turns, coil, wire):
    """Kannan and Kramer (1994), as posed by Deb (2001) but with any wire: volume and stress."""
    index, load, preload = coil / wire, 1000, 300
    stiffness = 11.5e6 * wire**4 / (8 * turns * coil**3)
    wahl = (4 * index - 1) / (4 * index - 4) + 0.615 / index
    stress = 8 * wahl * load * coil / (np.pi * wire**3)
    volume = np.pi**2 / 4 * wire**2 * coil * (turns + 2)
    ratios = [
        (load / stiffness + 1.05 * (turns + 2) * wire) / 14,
        0.2 / wire,
        (wire + coil) / 3,
        3 / index,
        preload / stiffness / 6,
        1.25 * stiffness / (load - preload),
        stress / 189000,
        volume / 30,
    ]
    return [volume, stress], [ratio - 1 for ratio in ratios]


@design((0, 10), (0, 10), (1, 5), (0, 6), (1, 5), (0, 10))
def osyczka(a, b, c, d, e, f):
    """Osyczka and Kundu (1995): a front in five pieces, each on other constraints."""
    first = 25 * (a - 2) ** 2 + (b - 2) ** 2 + (c - 1) ** 2 + (d - 4) ** 2 + (e - 1) ** 2
    limits = [2 - a - b, a + b - 6, b - a - 2, a - 3 * b - 2, (c - 3) ** 2 + d - 4]
    return [-first, a**2 + b**2 + c**2 + d**2 + e**2 + f**2], [*limits, 4 - (e - 3) ** 2 - f]
