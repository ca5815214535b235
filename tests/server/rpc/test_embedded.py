"""An embedded server shares its process with the user's signals, forks and BLAS."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from mao import NotFoundError
from mao.v1 import study_pb2 as pb
from mao_server.rpc.embedded import EmbeddedServer
from support.servers import python


@pytest.mark.parametrize("store", [":memory:", "sqlite:///s.db"])
def test_ctrl_c_at_any_moment_leaves_the_study_whole(store, tmp_path):
    code = """
        import random, signal, sys, mao

        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.signal(signal.SIGALRM, lambda *_: signal.raise_signal(signal.SIGINT))
        study = mao.connect(sys.argv[1]).study("s", {"x": (0, 1)}, ["p", "q"], algorithm="hpaea")
        acknowledged, rng = set(), random.Random(1)

        def step():
            batch = study.ask(40, detach=True)
            acknowledged.update(study.tell(batch, batch.x * [1, -1]).completed.tolist())

        for _ in range(10):
            step()
        for _ in range(100):
            try:
                signal.setitimer(signal.ITIMER_REAL, rng.uniform(0.001, 0.006))
                # Bounded, since Python drops an interrupt that lands in a finalizer.
                for _ in range(100):
                    step()
            except KeyboardInterrupt:
                pass
            step()
        print(acknowledged <= set(study.trials().ids.tolist()))
    """
    assert python(code, store, folder=tmp_path).stdout == "True\n"


def test_a_forked_child_cannot_use_a_file_that_its_parent_has_open(tmp_path):
    code = """
        import multiprocessing, mao

        def attempt():
            try:
                print(mao.connect("sqlite:///s.db").studies(), flush=True)
            except mao.MaoError as error:
                print("spawn" in str(error), flush=True)

        def in_child():
            child = multiprocessing.get_context("fork").Process(target=attempt)
            child.start()
            child.join()

        with mao.connect("sqlite:///s.db"):
            in_child()
        in_child()
    """
    assert python(code, folder=tmp_path).stdout.split() == ["True", "[]"]


def blas_threads():
    """Of the libraries that can have several threads. Cantera brings one that cannot."""
    blas = (each for each in threadpool_info() if each["user_api"] == "blas")
    return {each["num_threads"] for each in blas if each.get("threading_layer") != "disabled"}


def test_blas_has_one_thread_during_a_call_and_the_users_number_after_it(monkeypatch):
    def stream(_):
        yield blas_threads()

    with closing(EmbeddedServer(":memory:")) as server, threadpool_limits(2, "blas"):
        monkeypatch.setitem(server._routes, "ReadTrialsRequest", stream)
        with pytest.raises(NotFoundError):
            server.handle(pb.GetStudyRequest(study=pb.StudyKey(name="absent")))
        assert server.handle(pb.ReadTrialsRequest()) == [{1}]
        assert blas_threads() == {2}


def test_calls_that_overlap_leave_blas_as_they_found_it(monkeypatch):
    entered, first_ended, later = threading.Event(), threading.Event(), []

    def first(_):
        later.append(pool.submit(server.handle, pb.GetStudyRequest()))
        assert entered.wait(30)

    def second(_):
        entered.set()
        assert first_ended.wait(30)

    with closing(EmbeddedServer(":memory:")) as server, threadpool_limits(2, "blas"):
        monkeypatch.setitem(server._routes, "AskRequest", first)
        monkeypatch.setitem(server._routes, "GetStudyRequest", second)
        with ThreadPoolExecutor(1) as pool:
            server.handle(pb.AskRequest())
            first_ended.set()
            later[0].result()
        assert blas_threads() == {2}
