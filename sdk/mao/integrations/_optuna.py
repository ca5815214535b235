"""A sampler for Optuna."""

import copy
import hashlib
import math
import threading
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, Unpack

import numpy as np
import optuna
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

from mao._client.client import Client
from mao._client.study import Study
from mao._model import checks, outputs
from mao._model.definition import results_of
from mao._model.errors import InvalidArgumentError, MaoWarning, NotFoundError
from mao._model.trials import Batch
from mao.integrations import _settings
from mao.integrations._optuna_space import SearchSpace

_ENDED = (TrialState.COMPLETE, TrialState.PRUNED, TrialState.FAIL)
_INSTEAD = {
    "input_constraints": "call trial.set_constraint, and raise optuna.TrialPruned if it is broken",
    "start": "use study.enqueue_trial",
}


class OptunaSampler(optuna.samplers.BaseSampler):
    """Samples the candidates of a mao study, and tells it how Optuna's trials end.

    Optuna reveals its search space as it runs, so a parameter is random until a trial that uses it
    completes. The mao study is kept by `client`, by default in memory, and `settings` are those of
    `Client.study`, but for `input_constraints` and `start`. Give the number of trials planned as
    `budget`; it is extended when passed.
    """

    def __init__(
        self, client: Client | None = None, **settings: Unpack[_settings.Settings]
    ) -> None:
        _settings.check(client, settings)
        for key, advice in _INSTEAD.items():
            if settings.get(key) is not None:
                raise InvalidArgumentError(
                    f"{key}: Optuna runs trials before its parameters are known; {advice}"
                )
        if not isinstance(settings.get("units"), Mapping | None):
            raise checks.refuse("units", "a dict such as {'wall': 'mm'}", settings["units"])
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
        self._learnt: dict[int, FrozenTrial] = {}
        self._candidates: dict[int, Batch] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy runs in memory, and learns again from the trials that Optuna has stored."""
        return partial(type(self), **self._settings), (), {"_random": self._random}

    @property
    def study(self) -> Study | None:
        """The mao study behind this sampler; None until a trial has completed or been skipped."""
        return self._study

    def reseed_rng(self) -> None:
        self._random.reseed_rng()

    def infer_relative_search_space(
        self, study: optuna.Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        with self._lock:
            whole = _whole(study)
            self._learn(whole, whole.get_trials(deepcopy=False, states=_ENDED))
            return dict(self._space.distributions)

    def sample_relative(
        self, study: optuna.Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        with self._lock:
            params = {}
            if self._study and (candidate := _ask(self._study)):
                self._candidates[trial.number] = candidate
                params = self._space.params(self._study.definition.variables, candidate.x[0])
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
            ended = copy.copy(trial)
            ended.state, ended.values = state, values
            if state == TrialState.COMPLETE or _is_skipped(ended):
                self._learn(_whole(study), [ended])
            elif self._study and (candidate := self._candidates.pop(trial.number, None)):
                ending = "was pruned" if state == TrialState.PRUNED else "failed"
                self._study.fail(candidate, f"Optuna's trial {ending}")

    def _learn(self, source: optuna.Study, ended: Iterable[FrozenTrial]) -> None:
        if self._serves not in (None, source.study_name):
            raise checks.refuse("study", f"this sampler's, {self._serves!r}", source.study_name)
        self._serves = source.study_name
        new = [trial for trial in ended if trial.number not in self._learnt]
        new = [trial for trial in new if trial.state == TrialState.COMPLETE or _is_skipped(trial)]
        self._learnt.update((trial.number, trial) for trial in new)
        if self._space.grow(new) and self._study:
            # A definition is fixed, so a larger space takes a new study, warm-started.
            outgrown, held = self._study, [each[0] for each in self._candidates.values()]
            self._study, self._candidates = None, {}
            outgrown.release(held)
        if self._space.distributions and self._study is None:
            self._study = self._open(source)
            new = list(self._learnt.values())
        if self._study:
            self._add(self._study, [trial for trial in new if not self._tell(self._study, trial)])

    def _open(self, source: optuna.Study) -> Study:
        # Named after its definition, so that processes sharing a server share the study too. That
        # is spelt as in the first release, whose studies are thus found and resumed.
        columns = self._results(source, self._space.first_names(), at_least=2)
        definition = repr((self._space.distributions, *columns, self._settings))
        digest = hashlib.sha256(definition.encode()).hexdigest()[:8]
        name = f"{_settings.legal_name(source.study_name[:100] + '-')}{digest}"
        self._client = client = _settings.client_or_memory(self._client)
        with suppress(NotFoundError):
            return client.get_study(name)
        if len(source.directions) == 1:
            with suppress(InvalidArgumentError):
                return self._create(client, name, source, at_least=1)
        # The published algorithms need two objectives, so for them a lone one counts twice.
        return self._create(client, name, source, at_least=2)

    def _create(self, client: Client, name: str, source: optuna.Study, at_least: int) -> Study:
        variables = self._space.variables()
        objectives, constraints = self._results(source, variables, at_least)
        given, known = self._settings.get("units") or {}, {*variables, *objectives, *constraints}
        settings = self._settings.copy()
        settings["units"] = {key: unit for key, unit in given.items() if key in known}
        study = client.study(name, variables, objectives, constraints=constraints, **settings)
        if unknown := [key for key in given if key not in known]:
            message = f"units: no trial so far has a parameter, metric or constraint in {unknown}"
            warnings.warn(message, MaoWarning, stacklevel=2)
        return study

    def _results(
        self, source: optuna.Study, variables: Iterable[str], at_least: int
    ) -> tuple[dict[str, str], list[str]]:
        """The objectives and constraints, under names that these variables leave free."""
        titles = source.metric_names or [f"value_{i}" for i in range(len(source.directions))]
        objectives: dict[str, str] = {}
        for title, direction in _repeated(zip(titles, source.directions, strict=True), at_least):
            objectives[_settings.unused_name(title, {*variables, *objectives})] = direction.name
        constraints: list[str] = []
        for key in self._space.constraints:
            constraints.append(_settings.unused_name(key, {*variables, *objectives, *constraints}))
        return objectives, constraints

    def _result(self, study: Study, trial: FrozenTrial) -> dict[str, Any]:
        """A constraint that a completed trial did not set is met, as in Optuna."""
        definition, stated = study.definition, trial.constraints
        completed = trial.state == TrialState.COMPLETE
        f = _repeated(trial.values if completed else [math.nan], len(definition.objectives))
        g = [stated.get(key, 0.0 if completed else math.nan) for key in self._space.constraints]
        result: dict[str, Any] = dict(zip(results_of(definition), f + g, strict=True))
        for key, value in outputs.flatten(trial.user_attrs):
            if not isinstance(kept := outputs.as_output(value), outputs.Unkept):
                result[_settings.unused_name(key, {*definition.variables, *result})] = kept
        return result

    def _tell(self, study: Study, trial: FrozenTrial) -> bool:
        """End the candidate of a trial; whether that was the point evaluated."""
        candidate = self._candidates.pop(trial.number, None)
        if candidate is None:
            return False
        offered = self._space.params(study.definition.variables, candidate.x[0])
        if all(trial.params.get(name, value) == value for name, value in offered.items()):
            study.tell(candidate, [self._result(study, trial)])
            return True
        if trial.system_attrs.get("fixed_params"):
            study.release(candidate)
        else:
            study.fail(candidate, "Optuna's trial used other values, which were added")
        return False

    def _add(self, study: Study, trials: list[FrozenTrial]) -> None:
        usable = [
            (x, self._result(study, trial))
            for trial in trials
            if _is_skipped(trial) or np.isfinite([*trial.values, *trial.constraints.values()]).all()
            if (x := self._space.row(study.definition.variables, trial))
        ]
        if usable:
            points, results = zip(*usable, strict=True)
            study.add(np.array(points), list(results), keep_outside=True)


def _whole(study: optuna.Study) -> optuna.Study:
    """With Hyperband, a sampler is given a view that has one bracket's trials, and little else."""
    return getattr(study, "_study", study)


def _ask(study: Study) -> Batch:
    """One candidate, unless the space is used up. Optuna decides when to stop, not the budget."""
    candidate = study.ask(1)
    if not candidate:
        status = study.status()
        if status.budget is not None and status.evaluations + status.pending >= status.budget:
            study.update(budget=2 * status.budget)
        candidate = study.ask(1)
    return candidate


def _is_skipped(trial: FrozenTrial) -> bool:
    """Whether it has no finite values, but breaks a constraint: that still guides the search."""
    has_values = trial.state == TrialState.COMPLETE and np.isfinite(trial.values).all()
    return not has_values and any(0 < value < math.inf for value in trial.constraints.values())


def _repeated(objectives: Iterable[Any], count: int) -> list[Any]:
    """A lone one so many times, and several as they are."""
    listed = list(objectives)
    return listed * count if len(listed) == 1 else listed
