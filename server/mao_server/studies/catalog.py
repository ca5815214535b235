"""All the studies of a store: creating, joining, finding and deleting them."""

import logging
import secrets
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, replace

from google.protobuf import json_format

from mao._model import checks, limits, wire
from mao._model.constraints import Limit
from mao._model.definition import DEFAULT_LEASE, Definition, columns_of
from mao._model.errors import AlreadyExistsError, InvalidArgumentError, NotFoundError, StoreError
from mao.v1 import types_pb2
from mao_server.algorithms import registry
from mao_server.storage import blobs
from mao_server.storage.store import Listing, Store
from mao_server.studies.encoding import Encoding
from mao_server.studies.live import Clock, LiveStudy
from mao_server.studies.state import StudyState

_IDLE_SECONDS = 900.0
_LISTED_NAMES = 10

_log = logging.getLogger("mao.server")


@dataclass(frozen=True)
class Entry:
    name: str
    uid: str
    definition: Definition


class Catalog:
    def __init__(self, store: Store, clock: Clock) -> None:
        self._store, self._clock = store, clock
        self._started = clock.now()
        self._lock = threading.Lock()
        self._live: dict[tuple[str, str], LiveStudy] = {}

    def create(self, name: str, wanted: Definition) -> Entry:
        """Create the study, or join it if it agrees with all that `wanted` gives."""
        while (listing := self._store.find(checks.name("the study's name", name))) is None:
            definition = _complete(wanted)
            text = json_format.MessageToJson(wire.pack_definition(definition), indent=None)
            checkpoint = _first_checkpoint(definition)
            with suppress(AlreadyExistsError):
                created = self._store.create(name, text, definition.budget, checkpoint)
                _log.info("created the study %r (%s)", name, definition.algorithm)
                return _entry(created)
        entry = _entry(listing)
        # A program that gives the first budget still joins after the study was extended.
        first_budget = wanted.budget == _stored_definition(listing).budget
        difference = _difference(
            replace(wanted, budget=None) if first_budget else wanted, entry.definition
        )
        if difference:
            raise AlreadyExistsError(f"the study {name!r} exists with {difference}")
        return entry

    def entry(self, name: str, uid: str = "") -> Entry:
        return _entry(self._listing(name, uid))

    def entries(self) -> list[Entry]:
        return [_entry(listing) for listing in self._store.listings()]

    def delete(self, name: str, uid: str = "") -> None:
        listing = self._listing(name, uid)
        self._store.delete(listing.key)
        _log.info("deleted the study %r", name)
        with self._lock:
            self._live.pop((name, _uid(listing)), None)

    def copy(self, name: str, target: Store, new_name: str) -> None:
        """Copy a study, whole and resumable. A damaged one is refused."""
        key = self._listing(name, "").key
        self.study(name).run(lambda state, _: state.status())
        self._store.copy(key, target, checks.name("the copy's name", new_name), blobs.unpack)

    def study(self, name: str, uid: str = "") -> LiveStudy:
        study = self._live.get((name, uid))
        if study is None:
            study = self._admit(self._listing(name, uid))
        study.last_used = time.monotonic()
        return study

    def in_use(self) -> list[tuple[str, LiveStudy]]:
        """The studies held in memory, with their names."""
        with self._lock:
            return [(name, study) for (name, _), study in self._live.items()]

    def _admit(self, listing: Listing) -> LiveStudy:
        """Idle studies leave memory to make room; the store has all of them."""
        key, idle = (listing.name, _uid(listing)), time.monotonic() - _IDLE_SECONDS
        with self._lock:
            if key not in self._live:
                definition = _stored_definition(listing)
                self._live = {k: v for k, v in self._live.items() if v.last_used > idle}
                self._live[key] = LiveStudy(
                    self._store, listing.key, definition, self._clock, self._started
                )
            return self._live[key]

    def _listing(self, name: str, uid: str) -> Listing:
        listing = self._store.find(checks.name("the study's name", name))
        if uid and (listing is None or _uid(listing) != uid):
            raise NotFoundError(f"the study {name!r} was deleted, or this server has another store")
        if listing is None:
            names = [repr(each.name) for each in self._store.listings()]
            listed = ", ".join(names[:_LISTED_NAMES]) + (", ..." if names[_LISTED_NAMES:] else "")
            raise NotFoundError(f"no study named {name!r}; the store has {listed or 'none'}")
        return listing


def _first_checkpoint(definition: Definition) -> bytes:
    state = StudyState(definition)
    if state.encoding.region:
        state.encoding.region.check()
    values = state.optimizer.largest_generation * state.width
    limits.check("values in one generation (lower the population)", values, limits.BATCH_VALUES)
    # What is stored must be readable again, with its defaults too.
    wire.unpack_definition(wire.pack_definition(definition))
    return state.checkpoint().data


def _uid(listing: Listing) -> str:
    return f"{listing.key:016x}"


def _entry(listing: Listing) -> Entry:
    definition = replace(_stored_definition(listing), budget=listing.budget)
    return Entry(listing.name, _uid(listing), definition)


def _stored_definition(listing: Listing) -> Definition:
    try:
        return wire.unpack_definition(json_format.Parse(listing.definition, types_pb2.Definition()))
    except (json_format.ParseError, InvalidArgumentError) as error:
        message = f"the store is damaged: the definition of {listing.name!r} is unreadable: {error}"
        raise StoreError(message) from None


def _complete(wanted: Definition) -> Definition:
    """The definition with every default filled in, so that a later release's do not change it."""
    if wanted.problem is not None:
        from mao import problems

        _, objectives, _ = columns_of(problems.get(**wanted.problem))
        if list(wanted.objectives.values()) != ["min"] * len(objectives):
            expected = f"the problem's {len(objectives)}, all minimised"
            raise checks.refuse("objectives", expected, wanted.objectives)
    plan = registry.plan(
        wanted.algorithm or "auto",
        wanted.options,
        Encoding(wanted).space,
        len(wanted.objectives),
        wanted.population,
        wanted.budget,
    )
    return replace(
        wanted,
        algorithm=plan.algorithm,
        options=plan.options,
        population=plan.population,
        seed=secrets.randbits(32) if wanted.seed is None else wanted.seed,
        lease=wanted.lease or DEFAULT_LEASE,
    )


def _difference(wanted: Definition, stored: Definition) -> str | None:
    """The first thing in which a stored study is not the one wanted. Leases may differ."""
    advice = "; use another name, or delete it"
    for kind in ("variables", "objectives", "constraints"):
        given, kept = getattr(wanted, kind), getattr(stored, kind)
        if list(given) != list(kept):
            return f"the {kind} {list(kept)}, not {list(given)}{advice}"
    pairs: list[tuple[str, object, object]] = [
        *((f"variable {k!r}", v, stored.variables[k]) for k, v in wanted.variables.items()),
        *((f"objective {k!r}", v, stored.objectives[k]) for k, v in wanted.objectives.items()),
        *(
            (f"the limit of {k!r}", wanted.limits.get(k, "none"), stored.limits.get(k, "none"))
            for k in {**wanted.limits, **stored.limits}
        ),
        ("input_constraints", _spaceless(wanted), _spaceless(stored)),
        ("noisy", wanted.noisy, stored.noisy),
        ("units", wanted.units or None, stored.units),
        ("start", wanted.start or None, stored.start),
        *(
            (k, getattr(wanted, k), getattr(stored, k))
            for k in ("problem", "algorithm", "population", "seed")
        ),
        *((f"option {k!r}", v, stored.options.get(k)) for k, v in wanted.options.items()),
    ]
    for what, given, kept in pairs:
        if given is not None and given != kept:
            kept, given = (str(each) if isinstance(each, Limit) else each for each in (kept, given))
            return f"{what} = {kept!r}, not {given!r}{advice}"
    if wanted.budget not in (None, stored.budget):
        return (
            f"budget = {stored.budget}, not {wanted.budget}; change it with "
            "study.update(budget=...) or `mao-cli update`"
        )
    return None


def _spaceless(definition: Definition) -> list[str]:
    return sorted("".join(text.split()) for text in definition.input_constraints)
