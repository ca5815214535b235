"""One worker of the fault run. It also fails, repeats itself, sits on candidates and changes the
study, and logs each call that was answered, with when it began and ended.

python worker.py ADDRESSES LOG SEED
"""

import itertools
import json
import random
import sys
import time
import uuid
from contextlib import suppress
from http.client import HTTPException
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import numpy as np

import mao

STUDY = "faults"
PROBLEM = mao.problems.get("dtlz2", objectives=5)
PATIENCE = 300
OUTCOMES = "completed", "repeated", "conflicting", "displaced"
REFUSALS = {400: mao.InvalidArgumentError, 404: mao.NotFoundError}


class ThroughSdk:
    def __init__(self, addresses):
        self.study = mao.connect(addresses).get_study(STUDY)

    def ask(self, n, lease):
        """Each candidate's id, its params, and what names it in later calls."""
        batch = self.study.ask(n, lease=lease, detach=bool(lease))
        return [(trial.id, trial.params, trial) for trial in batch]

    def tell(self, trial, f):
        receipt = self.study.tell(trial, f)
        return next(each for each in OUTCOMES if len(getattr(receipt, each)))

    def fail(self, trial, retry):
        self.study.fail(trial, "a simulated crash", retry=retry)

    def finished(self):
        return self.study.status().finished

    def narrow(self, high):
        self.study.update(variables={"x1": (0, high)})

    def enqueue(self, x):
        self.study.enqueue(x)

    def retract(self, trial_id):
        self.study.retract(trial_id, "a simulated mistake")

    def rerun(self, trial_id):
        return self.study.enqueue(trial_id)


class ThroughHttp:
    """The same calls, as docs/guides/http.md tells a worker in another language to make them."""

    def __init__(self, urls):
        self._urls = itertools.cycle(urls)
        self._url, self._name = next(self._urls), uuid.uuid4().hex
        self._open = build_opener(ProxyHandler({})).open
        self._variables = [*self._call("GET", "")["definition"]["variables"]]

    def ask(self, n, lease):
        answer = self._once("POST", "/ask", n=n, worker=self._name, lease=lease or 5)
        return [(trial["id"], trial["params"], trial) for trial in answer["trials"]]

    def tell(self, trial, f):
        results = {f"f{k + 1}": value for k, value in enumerate(f)}
        try:
            receipt = self._call("POST", "/tell", trials=[{**trial, "results": results}])
        except (mao.InvalidArgumentError, mao.NotFoundError) as error:
            if "use add" not in str(error):
                raise
            row = {"params": trial["params"], "results": results}
            self._call("POST", "/add", trials=[row], keep_outside=True)
            return "displaced"
        return next(each for each in OUTCOMES if receipt[each])

    def fail(self, trial, retry):
        with suppress(mao.NotFoundError):
            self._once("POST", "/fail", ids=[trial["id"]], reason="a simulated crash", retry=retry)

    def finished(self):
        return self._call("GET", "/status")["finished"]

    def narrow(self, high):
        self._once("PATCH", "", variables={"x1": [0, high]})

    def enqueue(self, x):
        self._once("POST", "/enqueue", designs=[dict(zip(self._variables, x, strict=True))])

    def retract(self, trial_id):
        self._call("POST", "/retract", ids=[trial_id], reason="a simulated mistake")

    def rerun(self, trial_id):
        return self._once("POST", "/enqueue", ids=[trial_id])["count"]

    def _once(self, method, path, **body):
        return self._call(method, path, **body, request_id=uuid.uuid4().hex)

    def _call(self, method, path, **body):
        data, deadline = json.dumps(body).encode() if body else None, time.monotonic() + PATIENCE
        while time.monotonic() < deadline:
            request = Request(f"{self._url}/v1/studies/{STUDY}{path}", data, method=method)
            with suppress(OSError, HTTPException):
                try:
                    with self._open(request, timeout=60) as answer:
                        return json.load(answer)
                except HTTPError as error:
                    if error.code != 503:
                        raise REFUSALS.get(error.code, RuntimeError)(error.read()) from None
            self._url = next(self._urls)
            time.sleep(0.2)
        raise TimeoutError(f"no answer to {method} {path}")


def work(server, log, rng):
    def note(kind, began, trial=-1, x=(), f=()):
        print(json.dumps([kind, trial, x, f, began, time.time()]), file=log)

    def tell(trial_id, x, trial, f):
        note("sent", began := time.time(), trial_id, x, f)
        note(outcome := server.tell(trial, f), began, trial_id, x, f)
        return outcome == "completed"

    def change(trial_id, kind, began):
        if kind == 0:
            server.narrow(1 - rng.random() / 3)
            note("updated", began)
        elif kind == 1:
            server.enqueue(x := [rng.random() / 2 for _ in range(PROBLEM.variables)])
            note("enqueued", began, x=x)
        else:
            # A restore may have undone the result, and an update may have excluded it.
            with suppress(*REFUSALS.values()):
                server.retract(trial_id)
                note("retracted", began, trial_id)
                if kind == 3 and server.rerun(trial_id):
                    note("rerun", began, trial_id)

    results = 0
    while True:
        silent, began = rng.random() < 0.01, time.time()
        batch = server.ask(rng.randint(1, 3), 0.3 if silent else None)
        if not batch and server.finished():
            return
        for trial_id, params, _ in batch:
            note("asked", began, trial_id, [*params.values()])
        time.sleep(1.0 if silent else rng.uniform(0, 0.1))
        for trial_id, params, trial in batch:
            x, luck, began = [*params.values()], rng.random(), time.time()
            # Noise makes each evaluation's values its own, so that an overwrite would show.
            f = (PROBLEM.evaluate(np.array([x]))[0] + rng.random() * 1e-6).tolist()
            if luck < 0.1:
                server.fail(trial, luck < 0.05)
            elif sum(tell(trial_id, x, trial, f) for _ in range(2 if luck > 0.95 else 1)):
                # Ever more rarely, so that a short run has every kind and a long one ends.
                results += 1
                if rng.random() < 4 / results:
                    change(trial_id, results % 4, began)


if __name__ == "__main__":
    addresses, log_path, seed = sys.argv[1:]
    way = ThroughHttp if addresses.startswith("http:") else ThroughSdk
    # The log's existence says that the worker is ready for the first kill.
    connected = way(addresses.split(","))
    with Path(log_path).open("w", buffering=1) as file:
        work(connected, file, random.Random(seed))
