"""The other libraries on the same problem, and the floor that gRPC and SQLite set."""

import multiprocessing
import socket
import sqlite3
import tempfile
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path
from statistics import median

import grpc
import numpy as np
from setting import GENERATIONS, POPULATIONS, check_converged, problem, timed

from mao_server.kernels.reference_vectors import reference_vectors

warnings.filterwarnings("ignore", ".* is experimental")

DIVISIONS = {5: (6, 0), 10: (3, 2)}
OPTUNA_TRIALS = 250


def pymoo_nsga3(m, seed):
    """Evaluations a second, as are the next two."""
    from pymoo.algorithms.moo.nsga3 import NSGA3
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem

    size = POPULATIONS[m]
    algorithm = NSGA3(reference_vectors(m, size).copy(), pop_size=size)
    dtlz2, start = get_problem("dtlz2", n_var=m + 9, n_obj=m), time.perf_counter()
    result = minimize(dtlz2, algorithm, ("n_gen", GENERATIONS), seed=seed)
    seconds = time.perf_counter() - start
    check_converged("pymoo", result.F)
    return result.algorithm.evaluator.n_eval / seconds


def pygmo_nsga3(m, seed):
    outer, inner = DIVISIONS[m]
    return _pygmo(m, seed, "nsga3", divisions=outer, divisions_inner=inner)


def pygmo_moead(m, seed):
    return _pygmo(m, seed, "moead", weight_generation="low discrepancy")


def _pygmo(m, seed, name, **settings):
    import pygmo

    start = time.perf_counter()
    first = pygmo.population(pygmo.dtlz(2, m + 9, m), POPULATIONS[m], seed=seed)
    last = pygmo.algorithm(getattr(pygmo, name)(GENERATIONS, seed=seed, **settings)).evolve(first)
    seconds = time.perf_counter() - start
    check_converged("pygmo", last.get_f())
    return last.problem.get_fevals() / seconds


def optuna_through_its_proxy(seed):
    """Trials a second of its NSGA-III, one at a time, into its second generation."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    dtlz2 = problem(5)
    with tempfile.TemporaryDirectory() as folder, _process(_optuna_proxy, folder) as port:
        storage = optuna.storages.GrpcStorageProxy(host="127.0.0.1", port=port)
        storage.wait_server_ready(60)
        sampler = optuna.samplers.NSGAIIISampler(population_size=POPULATIONS[5], seed=seed)
        study = optuna.create_study(storage=storage, sampler=sampler, directions=["minimize"] * 5)

        def objective(trial):
            x = [trial.suggest_float(f"x{i}", 0, 1) for i in range(dtlz2.variables)]
            return dtlz2.evaluate(np.array([x]))[0].tolist()

        return OPTUNA_TRIALS / timed(study.optimize, objective, n_trials=OPTUNA_TRIALS)


def empty_call_seconds():
    options = [("grpc.enable_http_proxy", 0)]
    with (
        _process(_empty_server) as port,
        grpc.insecure_channel(f"127.0.0.1:{port}", options) as channel,
    ):
        call = channel.unary_unary("/empty/Call")
        call(b"", wait_for_ready=True, timeout=60)
        return median(timed(call, b"") for _ in range(3_000))


def synced_commit_seconds():
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(sqlite3.connect(Path(folder, "floor.db"), isolation_level=None)) as database,
    ):
        database.executescript(
            "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; CREATE TABLE t (v)"
        )
        return median(timed(database.execute, "INSERT INTO t VALUES (1)") for _ in range(3_000))


@contextmanager
def _process(target, *arguments):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    process = multiprocessing.get_context("spawn").Process(target=target, args=(port, *arguments))
    process.start()
    try:
        yield port
    finally:
        process.kill()
        process.join()


def _optuna_proxy(port, folder):
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    storage = optuna.storages.get_storage(f"sqlite:///{folder}/optuna.db")
    optuna.storages.run_grpc_proxy_server(storage, host="127.0.0.1", port=port)


def _empty_server(port):
    call = grpc.unary_unary_rpc_method_handler(lambda request, context: b"")
    handler = grpc.method_handlers_generic_handler("empty", {"Call": call})
    server = grpc.server(ThreadPoolExecutor(4), [handler])
    server.add_insecure_port(f"127.0.0.1:{port}")
    server.start()
    server.wait_for_termination(600)
