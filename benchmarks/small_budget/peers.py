"""The peers of `auto`. Each runs a `Design` for a budget; the caller records results.

Those that run noisy problems return the numbers of the trials that they show as their front.
"""

import numpy as np


def nsga3(problem, objectives, constraints, budget, seed, population):
    """pymoo's NSGA-III with its default operators, for choices those it has for mixed variables."""
    from pymoo.algorithms.moo.nsga3 import NSGA3
    from pymoo.core import mixed, variable
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize
    from pymoo.util.ref_dirs import get_reference_directions

    discrete = problem.integers + problem.choices

    class Peer(Problem):
        def _evaluate(self, x, out):
            if discrete:
                x = np.array([[row[axis] for axis in self.vars] for row in x], float)
            f, g = problem.evaluate(x)
            failed = ~np.isfinite(f).all(axis=1, keepdims=True)
            out["F"] = np.nan_to_num(f)
            out["G"] = np.hstack((np.nan_to_num(g), 1e9 * failed))

    def declare(axis, low, high):
        if axis in problem.choices:
            return variable.Choice(options=list(range(low, high + 1)))
        return (variable.Integer if axis in discrete else variable.Real)(bounds=(low, high))

    if discrete:
        axes = {axis: declare(axis, *bounds) for axis, bounds in enumerate(problem.bounds)}
        shape = {"vars": axes}
        unique = mixed.MixedVariableDuplicateElimination()
        operators = {
            "sampling": mixed.MixedVariableSampling(),
            "mating": mixed.MixedVariableMating(eliminate_duplicates=unique),
            "eliminate_duplicates": unique,
        }
    else:
        low, high = np.array(problem.bounds, float).T
        shape, operators = {"n_var": len(low), "xl": low, "xu": high}, {}

    divisions = 1
    while len(get_reference_directions("uniform", objectives, n_partitions=divisions + 1)) <= (
        population
    ):
        divisions += 1
    directions = get_reference_directions("uniform", objectives, n_partitions=divisions)
    peer = Peer(n_obj=objectives, n_ieq_constr=constraints + 1, **shape)
    algorithm = NSGA3(directions, pop_size=population, **operators)
    minimize(peer, algorithm, ("n_eval", budget), seed=seed, copy_algorithm=False)


def optuna_gaussian(problem, objectives, constraints, budget, seed):
    """Optuna's Gaussian-process sampler, which models each constraint. It needs PyTorch."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)

    def suggest(trial, axis, low, high):
        if axis in problem.choices:
            return trial.suggest_categorical(f"x{axis}", range(low, high + 1))
        kind = trial.suggest_int if axis in problem.integers else trial.suggest_float
        return kind(f"x{axis}", low, high)

    def objective(trial):
        x = [suggest(trial, axis, *bounds) for axis, bounds in enumerate(problem.bounds)]
        f, g = problem.evaluate(np.array([x], float))
        if g.size and np.isfinite(f).all():
            for k, value in enumerate(g[0]):
                trial.set_constraint(f"g{k}", value)
        return f[0].tolist()

    sampler = optuna.samplers.GPSampler(seed=seed)
    study = optuna.create_study(directions=["minimize"] * objectives, sampler=sampler)
    study.optimize(objective, budget)
    return [trial.number for trial in study.best_trials]
