"""A sampler for Optuna."""

import copy
import hashlib
import threading
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any, Unpack

import numpy as np
import optuna
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

from mao._client.client import Client
from mao._client.study import Study
from mao._model import checks
from mao._model.errors import NotFoundError
from mao._model.trials import Batch
from mao.integrations import _settings
from mao.integrations._optuna_space import SearchSpace


class OptunaSampler(optuna.samplers.BaseSampler):
    """Samples the candidates of a mao study, and tells it how Optuna's trials end.

    Optuna reveals its search space as it runs, so a parameter is random until a trial that uses it
    completes. The mao study is kept by `client`, by default in memory, and `settings` are those of
    `Client.study`. Give the number of trials planned as `budget`; it is extended when passed.
    """

    def __init__(
        self, client: Client | None = None, **settings: Unpack[_settings.Settings]
    ) -> None:
        _settings.check(client, settings)
        seed = settings.get("seed")
        if seed is not None:
            seed = checks.whole("seed", seed, 0, 2**64 - 1) % 2**32
        self._random = optuna.samplers.RandomSampler(seed)
        self._client = client
        self._settings = settings
        self._lock = threading.Lock()
        self._space = SearchSpace()
        self._study: Study | None = None
        self._serves: str | None = None
        self._completed: dict[int, FrozenTrial] = {}
        self._candidates: dict[int, Batch] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy runs in memory, and learns again from the trials that Optuna has stored."""
        return partial(type(self), **self._settings), (), {"_random": self._random}

    @property
    def study(self) -> Study | None:
        """The mao study behind this sampler; None until a trial has completed."""
        return self._study

    def reseed_rng(self) -> None:
        self._random.reseed_rng()

    def infer_relative_search_space(
        self, study: optuna.Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        with self._lock:
            self._learn(study, study.get_trials(deepcopy=False, states=[TrialState.COMPLETE]))
            return dict(self._space.distributions)

    def sample_relative(
        self, study: optuna.Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        with self._lock:
            params = {}
            if self._study and (candidate := _ask(self._study)):
                self._candidates[trial.number] = candidate
                params = self._space.params(candidate.x[0])
        return {
            name: params[name]
            if name in params
            else self.sample_independent(study, trial, name, each)
            for name, each in search_space.items()
        }

    def sample_independent(
        self,
        study: optuna.Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        return self._random.sample_independent(study, trial, param_name, param_distribution)

    def after_trial(
        self,
        study: optuna.Study,
        trial: FrozenTrial,
        state: TrialState,
        values: Sequence[float] | None,
    ) -> None:
        with self._lock:
            if state == TrialState.COMPLETE:
                completed = copy.copy(trial)
                completed.values = values
                self._learn(study, [completed])
            elif self._study and (candidate := self._candidates.pop(trial.number, None)):
                ending = "was pruned" if state == TrialState.PRUNED else "failed"
                self._study.fail(candidate, f"Optuna's trial {ending}")

    def _learn(self, source: optuna.Study, completed: Iterable[FrozenTrial]) -> None:
        if self._serves not in (None, source.study_name):
            raise checks.refuse("study", f"this sampler's, {self._serves!r}", source.study_name)
        self._serves = source.study_name
        new = [trial for trial in completed if trial.number not in self._completed]
        self._completed.update((trial.number, trial) for trial in new)
        if self._space.grow(new) and self._study:
            # A definition is fixed, so a larger space takes a new study, warm-started.
            outgrown, held = self._study, [each[0] for each in self._candidates.values()]
            self._study, self._candidates = None, {}
            outgrown.release(held)
        if self._space.distributions and self._study is None:
            self._study = self._open(source)
            new = list(self._completed.values())
        if self._study:
            self._add(self._study, [trial for trial in new if not self._tell(self._study, trial)])

    def _open(self, source: optuna.Study) -> Study:
        variables = self._space.variables()
        titles = source.metric_names or [f"value_{i}" for i in range(len(source.directions))]
        objectives: dict[str, str] = {}
        for title, direction in _at_least_two(list(zip(titles, source.directions, strict=True))):
            objectives[_settings.unused_name(title, {*variables, *objectives})] = direction.name
        constraints: list[str] = []
        for key in self._space.constraints:
            constraints.append(_settings.unused_name(key, {*variables, *objectives, *constraints}))

        # Named after its definition, so that processes sharing a server share the study too.
        definition = repr((self._space.distributions, objectives, constraints, self._settings))
        name = f"{source.study_name[:100]}-{hashlib.sha256(definition.encode()).hexdigest()[:8]}"
        self._client = client = _settings.client_or_memory(self._client)
        try:
            return client.get_study(name)
        except NotFoundError:
            return client.study(
                name, variables, objectives, constraints=constraints, **self._settings
            )

    def _tell(self, study: Study, trial: FrozenTrial) -> bool:
        """End the candidate of a completed trial; whether that was the point evaluated."""
        candidate = self._candidates.pop(trial.number, None)
        if candidate is None:
            return False
        offered = self._space.params(candidate.x[0])
        if all(trial.params.get(name, value) == value for name, value in offered.items()):
            study.tell(candidate, _at_least_two(trial.values), self._space.violations(trial))
            return True
        if trial.system_attrs.get("fixed_params"):
            study.release(candidate)
        else:
            study.fail(candidate, "Optuna's trial used other values, which were added")
        return False

    def _add(self, study: Study, trials: list[FrozenTrial]) -> None:
        results = [
            (self._space.row(trial), _at_least_two(trial.values), self._space.violations(trial))
            for trial in trials
        ]
        usable = [(x, f, g) for x, f, g in results if x and np.isfinite([*f, *g]).all()]
        if usable:
            study.add(*map(np.array, zip(*usable, strict=True)))


def _ask(study: Study) -> Batch:
    """One candidate, unless the space is used up. Optuna decides when to stop, not the budget."""
    candidate = study.ask(1)
    if not candidate:
        status = study.status()
        if status.budget is not None and status.evaluations + status.pending >= status.budget:
            study.update(budget=2 * status.budget)
        candidate = study.ask(1)
    return candidate


def _at_least_two(objectives: list[Any]) -> list[Any]:
    """A study needs two objectives, so a lone one counts twice."""
    return objectives * 2 if len(objectives) == 1 else objectives
