"""One worker, over gRPC or HTTP: python workers.py ADDRESSES LOG SEED.

Each line of its log is an event, a trial's id, its point, its values, and when the call began and
ended.
"""

import fcntl
import http.client
import json
import random
import sys
import time
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

import mao

STUDY = "faults"
PROBLEM = mao.problems.get("dtlz2", objectives=5)
PATIENCE = 300


@contextmanager
def restore_lock(folder, mode):
    """Held alone from a dump to its restore. Yields whether it was had."""
    with (folder / "restore.lock").open("w") as file:
        had = False
        with suppress(BlockingIOError):
            fcntl.flock(file, mode)
            had = True
        yield had


class OverGrpc:
    def __init__(self, addresses):
        self.study = mao.connect(addresses, patience=PATIENCE).get_study(STUDY)

    def ask(self, n, lease):
        """Pairs of an id and its params, or None once the study is finished."""
        batch = self.study.ask(n, lease=lease, detach=bool(lease))
        self._trials = {trial.id: trial for trial in batch}
        finished = not batch and self.study.status().finished
        return None if finished else [(trial.id, trial.params) for trial in batch]

    def tell(self, trial, params, f):
        receipt = self.study.tell(self._trials[trial], f)
        outcomes = ("completed", "repeated", "conflicting", "displaced")
        return next(outcome for outcome in outcomes if len(getattr(receipt, outcome)))

    def fail(self, trial, retry):
        self.study.fail(self._trials[trial], "simulated crash", retry=retry)


class OverHttp:
    """As the manual's worker, with nothing of the SDK."""

    def __init__(self, addresses):
        self._hosts, self._name = (
            [url.removeprefix("http://") for url in addresses],
            uuid.uuid4().hex,
        )
        self._objectives = [*self._send("GET", "", None)[1]["definition"]["objectives"]]

    def ask(self, n, lease):
        body = {"n": n, "worker": self._name, "request_id": uuid.uuid4().hex}
        answer = self._post("ask", body | ({"lease": lease} if lease else {}))
        return None if answer["finished"] else [(t["id"], t["params"]) for t in answer["trials"]]

    def tell(self, trial, params, f):
        result = {"params": params, "results": dict(zip(self._objectives, f, strict=True))}
        if not (receipt := self._post("tell", {"trials": {"id": trial, **result}}, (400, 404))):
            self._post("add", {"trials": result, "keep_outside": True})
        outcomes = ("completed", "repeated", "conflicting")
        return next((outcome for outcome in outcomes if receipt and receipt[outcome]), "displaced")

    def fail(self, trial, retry):
        self._post("fail", {"ids": trial, "retry": retry, "request_id": uuid.uuid4().hex}, [404])

    def _post(self, call, body, refusals=()):
        status, answer = self._send("POST", f"/{call}", json.dumps(body))
        if status != 200 and status not in refusals:
            raise RuntimeError(f"{call}: {answer}")
        return answer if status == 200 else None

    def _send(self, method, path, body):
        deadline = time.monotonic() + PATIENCE
        while time.monotonic() < deadline:
            connection = http.client.HTTPConnection(random.choice(self._hosts), timeout=60)
            with suppress(OSError, http.client.HTTPException):
                connection.request(method, f"/v1/studies/{STUDY}{path}", body)
                if (response := connection.getresponse()).status != 503:
                    return response.status, json.loads(response.read())
            connection.close()
            time.sleep(0.1)
        raise TimeoutError(f"no server answers {path}")


class Worker:
    """It also fails, repeats itself, sits on candidates and, over gRPC, changes the study."""

    def __init__(self, addresses, log_path, seed):
        over = OverHttp if addresses[0].startswith("http://") else OverGrpc
        self._server, self._rng, self._results = over(addresses), random.Random(seed), 0
        self._folder, self._log = log_path.parent, log_path.open("w", buffering=1)

    def run(self):
        rng = self._rng
        while True:
            silent, began = rng.random() < 0.01, time.monotonic()
            if (trials := self._server.ask(rng.randint(1, 3), 0.3 if silent else None)) is None:
                return
            for trial, params in trials:
                self._note("asked", trial, params.values(), began=began)
            time.sleep(1.0 if silent else rng.uniform(0, 0.1))
            for trial, params in trials:
                self._evaluate(trial, params)

    def _evaluate(self, trial, params):
        # Noise makes each evaluation's values its own, so that an overwrite would show.
        f = PROBLEM.evaluate(np.array([[*params.values()]]))[0] + self._rng.random() * 1e-6
        luck = self._rng.random()
        if luck < 0.1:
            self._server.fail(trial, retry=luck < 0.05)
            return
        # Ever more rarely, so that a short run has every kind and a long one ends.
        self._results += 1
        changing = isinstance(self._server, OverGrpc) and self._rng.random() < 5 / self._results
        # The audit could not tell whether a change between a dump and its restore should stand.
        mode = fcntl.LOCK_SH | fcntl.LOCK_NB if changing else fcntl.LOCK_UN
        with restore_lock(self._folder, mode) as undisturbed:
            outcomes = [self._tell(trial, params, f.tolist()) for _ in range(1 + (luck > 0.95))]
            if changing and undisturbed and "completed" in outcomes:
                self._change(trial, self._results % 4)

    def _tell(self, trial, params, f):
        began = time.monotonic()
        self._note("sent", trial, params.values(), f)
        self._note(outcome := self._server.tell(trial, params, f), trial, params.values(), f, began)
        return outcome

    def _change(self, trial, kind):
        study, rng = self._server.study, self._rng
        if kind == 0:
            study.update(variables={"x1": (0, 1 - rng.random() / 3)})
            self._note("updated")
        elif kind == 1:
            study.enqueue(x := [rng.random() / 2 for _ in range(PROBLEM.variables)])
            self._note("enqueued", x=x)
        else:
            study.retract(trial, "a simulated mistake")
            self._note("retracted", trial)
            with suppress(mao.InvalidArgumentError):  # An update may have excluded it.
                if kind == 3 and study.enqueue(trial):
                    self._note("rerun", trial)

    def _note(self, event, trial=-1, x=(), f=(), began=None):
        now = time.monotonic()
        print(json.dumps([event, trial, [*x], f, began or now, now]), file=self._log)


if __name__ == "__main__":
    Worker(sys.argv[1].split(","), Path(sys.argv[2]), sys.argv[3]).run()
