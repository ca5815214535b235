"""A study's whole life against a simple model, on two servers that share a store."""

import tempfile
import warnings
from dataclasses import dataclass

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from support.studies import ALGORITHMS, Time, create

BUDGET, LEASE, HAND_OUTS = 14, 10, 4
servers, picks = st.integers(0, 1), st.integers(0, 1_000)


@dataclass
class Trial:
    x: list
    deadline: float | None
    """None while it waits to be handed out again."""
    holder: int
    state: str = "pending"
    value: float | None = None
    expiries: int = 0
    retries: int = 0
    rerun: bool = False


class Model(RuleBasedStateMachine):
    @initialize(algorithm=st.sampled_from(ALGORITHMS))
    def start(self, algorithm):
        self.folder, self.clock, self.trials = tempfile.TemporaryDirectory(), Time(), {}
        self.high, self.queue, self.changes = 1.0, [], 0
        """The upper bound of `a`, and the points that wait."""
        self.clients = [self.connect(0), self.connect(1)]
        self.studies = [
            create(client, algorithm=algorithm, population=4, budget=BUDGET)
            for client in self.clients
        ]

    def connect(self, server):
        return self.clock.connect(f"sqlite:///{self.folder.name}/s.db", f"worker-{server}")

    def teardown(self):
        for client in getattr(self, "clients", ()):
            client.close()
        if hasattr(self, "folder"):
            self.folder.cleanup()

    def pick(self, number):
        trial_id = number % len(self.trials)
        return trial_id, self.trials[trial_id]

    @property
    def allowance(self):
        return BUDGET + sum(trial.rerun for trial in self.trials.values())

    @rule(server=servers, n=st.integers(1, 5))
    def ask(self, server, n):
        again = []
        for trial_id, trial in self.trials.items():
            if trial.state != "pending" or (trial.deadline or 0) > self.clock.now:
                continue
            if trial.deadline is not None and trial.expiries == HAND_OUTS - 1:
                trial.state = "failed"
            elif trial.x[0] > self.high:
                trial.state = "failed"
                trial.expiries += trial.deadline is not None
            else:
                again.append(trial_id)
        expected = [*again, *range(len(self.trials), self.allowance)][:n]
        batch = self.studies[server].ask(n, lease=LEASE, detach=True)
        assert batch.ids.tolist() == expected
        for trial_id, x in zip(expected, batch.x.tolist(), strict=True):
            if trial_id not in self.trials and self.queue:
                assert x == self.queue.pop(0)
            elif trial_id not in self.trials:
                assert x[0] <= self.high
                assert x not in [trial.x for trial in self.trials.values()]
            trial = self.trials.setdefault(trial_id, Trial(x, None, server))
            assert trial.x == x
            trial.expiries += trial.deadline is not None
            trial.deadline, trial.holder = self.clock.now + LEASE, server

    @precondition(lambda self: self.trials)
    @rule(server=servers, number=picks, value=st.sampled_from([1.0, 2.0, 3.0]))
    def tell(self, server, number, value):
        trial_id, trial = self.pick(number)
        with warnings.catch_warnings(action="ignore"):
            receipt = self.studies[server].tell(trial_id, [value, -value, trial_id])
        if trial.state == "pending" or (trial.state == "failed" and trial.expiries):
            trial.state, trial.value, outcome = "completed", value, receipt.completed
        else:
            outcome = receipt.repeated if trial.value == value else receipt.conflicting
        assert outcome.tolist() == [trial_id]

    @precondition(lambda self: self.trials)
    @rule(server=servers, number=picks, retry=st.integers(0, 2))
    def fail(self, server, number, retry):
        trial_id, trial = self.pick(number)
        with warnings.catch_warnings(action="ignore"):
            receipt = self.studies[server].fail(trial_id, "crash", retry=retry)
        assert len(receipt.conflicting) == (trial.state == "completed")
        if trial.state == "pending" and trial.retries < retry:
            trial.retries, trial.deadline = trial.retries + 1, None
        elif trial.state == "pending":
            trial.state = "failed"

    @precondition(lambda self: self.trials)
    @rule(server=servers, number=picks)
    def give_back(self, server, number):
        trial_id, trial = self.pick(number)
        self.studies[server].release(trial_id)
        if trial.holder == server:
            trial.deadline = None

    @rule(server=servers, high=st.sampled_from([0.4, 1.0, 3.0]))
    def update(self, server, high):
        self.studies[server].update(variables={"a": (0, high)})
        self.changes += high != self.high
        self.high, self.queue = high, [x for x in self.queue if x[0] <= high]

    @rule(server=servers)
    def enqueue(self, server):
        x = [0.3, 1 / (2 + self.changes), 0.1]
        with warnings.catch_warnings(action="ignore"):
            assert self.studies[server].enqueue(x) == 1
        self.queue.append(x)
        self.changes += 1

    @precondition(lambda self: self.trials)
    @rule(server=servers, number=picks)
    def retract(self, server, number):
        trial_id, trial = self.pick(number)
        if trial.state != "pending":
            self.studies[server].retract(trial_id, "wrong")
            self.changes += trial.state != "retracted"
            trial.state = "retracted"

    @precondition(lambda self: self.trials)
    @rule(server=servers, number=picks)
    def run_again(self, server, number):
        trial_id, trial = self.pick(number)
        if trial.state in ("failed", "retracted") and trial.x[0] <= self.high:
            coming = self.queue + [t.x for t in self.trials.values() if t.state == "pending"]
            owed = not trial.rerun and trial.x not in coming
            with warnings.catch_warnings(action="ignore"):
                assert self.studies[server].enqueue(trial_id) == owed
            trial.rerun |= owed
            self.queue[:0] = [trial.x] * owed
            self.changes += owed

    @rule(server=servers)
    def wait_and_ask(self, server):
        self.clock.now += LEASE + 1
        self.ask(server, 2)

    @rule(server=servers)
    def restart(self, server):
        self.clients[server].close()
        self.clients[server] = self.connect(server)
        self.studies[server] = self.clients[server].get_study("study")

    @invariant()
    def agrees(self):
        # Only one server is read, so that the other falls behind by several writes.
        stored, status = self.studies[0].trials("all"), self.studies[0].status()
        seen = {t.id: (t.state, t.objectives.get("p"), [*t.params.values()]) for t in stored}
        assert seen == {i: (t.state, t.value, t.x) for i, t in self.trials.items()}
        assert stored.excluded.tolist() == (stored.x[:, 0] > self.high).tolist()
        with warnings.catch_warnings(action="ignore"):
            front = self.studies[0].front()
        assert set(front.ids) <= set(stored.ids[stored.feasible])
        assert bool(front) == stored.feasible.any()
        states = [trial.state for trial in self.trials.values()]
        counts = [states.count(state) for state in ("completed", "failed", "pending", "retracted")]
        assert [status.completed, status.failed, status.pending, status.retracted] == counts
        assert (status.enqueued, status.changes) == (len(self.queue), self.changes)
        assert status.finished == (len(states) == self.allowance and "pending" not in states)


TestModel = Model.TestCase
TestModel.settings = settings(max_examples=20, stateful_step_count=60)
