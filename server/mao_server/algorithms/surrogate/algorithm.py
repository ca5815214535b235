"""Spends a small budget well: any algorithm's offspring, screened and refined on a model."""

import numpy as np

from mao._model.arrays import Floats
from mao_server.algorithms.base import (
    Algorithm,
    Candidates,
    Context,
    Population,
    State,
    nest,
    unnest,
)
from mao_server.algorithms.options import Options
from mao_server.algorithms.surrogate.acquisition import HypervolumeImprovement
from mao_server.algorithms.surrogate.outcomes import (
    FAR,
    OutcomeModel,
    front_normalization,
    initial_model_parameters,
)
from mao_server.algorithms.surrogate.screening import Screening
from mao_server.kernels.dominance import ranks
from mao_server.kernels.sampling import space_filling
from mao_server.models.gaussian_process import Features

_MEMORY, _TRAINING, _FAILURES, _PENDING = 1_000, 300, 150, 500
_FEWEST = 50
_MEMORY_VALUES = 100_000
_FULL_EFFORT = 10_000
"""Features times outputs up to which the model gets all its training points and rounds."""
_BATCHES_PER_SELECTION = 25
"""Past this many, a very large ask is filled with plain offspring."""

_ERRORS = 30
_GOOD_AND_POOR = 0.06, 0.12
"""Median errors on the latest plain offspring, as a share of the front's extent."""
_PLAIN_SHARES = 0.15, 1.0
_RESET_SHARE = 0.4
_SMALLEST_ARCHIVE = 10


def screened_batch_size(population: int) -> int:
    return min(max(population // 3, 2), 20)


class Surrogate(Algorithm):
    """Wraps an algorithm, which keeps the population and breeds from it.

    Its offspring and the front seed a search on a model of the results, and the points expected
    to add most hypervolume are handed out. The rest of a batch are plain offspring, the more the
    worse the model has predicted. The notes of those are their predicted objectives.
    """

    def __init__(self, inner: Algorithm, options: Options, batch_size: int | None = None) -> None:
        setting, space = inner.setting, inner.setting.space
        super().__init__(setting, options)
        self.initial_size = min(setting.population, 2 * space.dimension + 10)
        self.generation_size = batch_size or screened_batch_size(setting.population)
        self.note_width = setting.objectives

        self._inner = inner
        self._memory = Population.empty(setting)
        self._failures = self._memory.x
        self._parameters = initial_model_parameters(setting)
        self._errors: Floats = np.empty(0)
        self._batches = 0

        self._features = Features(space)
        effort = min(1.0, _FULL_EFFORT / (len(self._features.axes) * len(self._parameters)))
        self._screening = Screening(space, options, effort)
        self._training = max(int(_TRAINING * effort**0.5), _FEWEST)
        width = space.dimension + setting.objectives + setting.constraints
        self._capacity = min(_MEMORY, max(_MEMORY_VALUES // width, _FEWEST))
        self._trade_off = 0.02 * min(max(setting.objectives - 2, 0.5), 10)
        """More objectives leave more points undominated that are far from the front."""

    @property
    def plain_share(self) -> float:
        """The share of a batch that is bred without the model."""
        error = np.median(self._errors) if len(self._errors) else 0.0
        return float(np.interp(error, _GOOD_AND_POOR, _PLAIN_SHARES))

    def initial(self, n: int, context: Context) -> Floats:
        if self.setting.space.constrained:
            return super().initial(n, context)
        taken = np.concatenate((self._memory.x, self._failures, context.pending))
        return space_filling(n, taken, context.rng)

    def breed(self, population: Population, context: Context) -> Candidates:
        offspring = self._inner.breed(population, context).x
        self._batches += 1
        if self._batches > _BATCHES_PER_SELECTION:
            return Candidates(offspring, np.full((len(offspring), self.note_width), np.nan))

        space = self.setting.space
        rng, memory, size = context.rng, self._memory, self.generation_size
        # Drawn afresh, the trade-off and the margin turn some batches to the front's middle and
        # others to its ends and beyond.
        trade_off = self._trade_off * rng.lognormal(0, 0.7)
        margin = 0.25 * rng.lognormal(0, 1.2)
        scale = front_normalization(memory, trade_off)
        training = _most_useful(memory, self._training)
        model = OutcomeModel(self._features, training, scale, self._failures, self._parameters)

        front = memory.take((ranks(memory.f, memory.violation) == 0) & (memory.violation == 0))
        pending = context.pending[-min(_PENDING, self._capacity) :]
        expected, violation = model(pending)
        covered = np.concatenate((scale.normalize(front.f, limit=FAR), expected[violation == 0]))
        acquisition = HypervolumeImprovement(covered, margin, trade_off, rng)

        # Random resets show the model new places. Once it is no longer trusted, they only cost.
        x = _reset_randomly(offspring[:size], _RESET_SHARE * (self.plain_share < 1), rng)
        found = x[:0]
        if wanted := int(size * (1 - self.plain_share) + rng.random()):
            archive = front.x if len(front) >= _SMALLEST_ARCHIVE else front.join(population).x
            tried = np.concatenate((memory.x, self._failures, pending))
            found = self._screening.search(
                model, acquisition, offspring, archive, tried, wanted, rng
            )
            if space.constrained and len(found) > 1:
                # Input constraints may cut the space into islands, between which no child moves.
                start = space.repair(rng.random((1, space.dimension)), rng)
                other = self._screening.search(model, acquisition, start, start, tried, 2, rng)[:1]
                found[len(found) - len(other) :] = other
            x = np.concatenate((found, x))[:size]
        x = space.repair(x, rng)
        # The model's own picks would flatter it, as it goes where it happens to be right.
        predictions = scale.unnormalize(model(x)[0])
        predictions[: len(found) if training.simulated.any() else len(x)] = np.nan
        return Candidates(x, predictions)

    def select(
        self, population: Population, offspring: Population, notes: Floats, context: Context
    ) -> Population:
        self._batches = 0
        self._memory = _most_useful(self._memory.join(context.as_told(offspring)), self._capacity)
        predicted = ~np.isnan(notes[:, 0]) & offspring.simulated
        if predicted.any():
            scale = front_normalization(self._memory, self._trade_off)
            # Far from the front, only the relative error counts.
            expected, actual = (
                np.arcsinh(scale.normalize(f[predicted], limit=FAR)) for f in (notes, offspring.f)
            )
            errors = np.sqrt(((expected - actual) ** 2).mean(axis=1))
            self._errors = np.concatenate((self._errors, errors))[-_ERRORS:]
        unbred = np.full((len(offspring), self._inner.note_width), np.nan)
        return self._inner.select(population, offspring, unbred, context)

    def observe_failures(self, x: Floats) -> None:
        self._failures = np.concatenate((self._failures, x))[-min(_FAILURES, self._training) :]
        self._inner.observe_failures(x)

    def report(self, population: Population) -> Population:
        return self._inner.report(population)

    def save(self) -> State:
        return {
            "failures": self._failures,
            "parameters": self._parameters,
            "errors": self._errors,
            "broods": np.array([self._batches]),  # Stores have it under this name.
            **nest("memory", self._memory.save()),
            **nest("inner", self._inner.save()),
        }

    def load(self, state: State) -> None:
        self._failures, self._parameters = state["failures"], state["parameters"]
        self._errors, self._batches = state["errors"], int(state["broods"][0])
        self._memory = Population(**unnest("memory", state))
        self._inner.load(unnest("inner", state))


def _reset_randomly(x: Floats, share: float, rng: np.random.Generator) -> Floats:
    """A share of the points get one axis drawn afresh: a third of the time, at a bound."""
    rows = np.flatnonzero(rng.random(len(x)) < share)
    x = x.copy()
    x[rows, rng.integers(x.shape[1], size=len(rows))] = rng.uniform(-0.25, 1.25, len(rows))
    return np.clip(x, 0, 1)


def _most_useful(results: Population, n: int) -> Population:
    """At most n results, in their order: the newest, and those on the front for longer."""
    if len(results) <= n:
        return results
    on_front = ranks(results.f, results.violation) == 0
    worth = np.arange(len(results)) + on_front * (len(results) // 2)
    return results.take(np.sort(np.argsort(-worth, kind="stable")[:n]))
