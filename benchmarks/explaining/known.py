"""Functions whose total Sobol indices are known, each with four idle variables added."""

import numpy as np
from engineering import Design

IDLE = 4
_A, _B = 7.0, 0.1
_G = np.array([0.0, 1.0, 4.5, 9.0])


def _ishigami(x):
    return np.sin(x[:, 0]) * (1 + _B * x[:, 2] ** 4) + _A * np.sin(x[:, 1]) ** 2


def _ishigami_indices():
    first, second = (1 + _B * np.pi**4 / 5) ** 2 / 2, _A**2 / 8
    joint = 8 * _B**2 * np.pi**8 / 225
    return np.array([first + joint, second, joint]) / (first + second + joint)


def _sobol_g(x):
    return ((np.abs(4 * x[:, : len(_G)] - 2) + _G) / (1 + _G)).prod(axis=1)


def _sobol_g_indices():
    alone = 1 / (3 * (1 + _G) ** 2)
    return alone / (1 + alone) * (1 + alone).prod() / ((1 + alone).prod() - 1)


def _with_idle(function, bounds, indices):
    design = Design(lambda x: (function(x)[:, None], x[:, :0]), [bounds] * (len(indices) + IDLE))
    return design, np.append(indices, np.zeros(IDLE))


FUNCTIONS = {
    "ishigami": _with_idle(_ishigami, (-np.pi, np.pi), _ishigami_indices()),
    "sobol-g": _with_idle(_sobol_g, (0.0, 1.0), _sobol_g_indices()),
}
