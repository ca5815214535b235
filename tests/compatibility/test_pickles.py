"""Public objects that a release pickled still load, and still work.

Each entry of the file is a pickle of its own, made by that release. Never write it again.
"""

import gzip
import pickle
from pathlib import Path

import pytest

import mao
from support.servers import python

FILE = Path(__file__).with_name("8e0bc55.pickle.gz")


def load(name):
    return pickle.loads(pickle.loads(gzip.decompress(FILE.read_bytes()))[name])


def test_a_definition_defines_the_same_study(client):
    old = load("definition")
    variables = {
        "x": mao.Real(0, 1),
        "gain": mao.Real(0.1, 10, log=True),
        "n": mao.Integer(1, 5),
        "kind": mao.Choice(["u", 2, True]),
    }
    settings = {"algorithm": "hpaea", "population": 4, "budget": 8, "seed": 1}
    new = client.study("new", variables, {"a": "min", "b": "max"}, constraints=["g"], **settings)
    assert old == new.definition
    assert repr(old) == repr(new.definition)
    client.study("new", old.variables, old.objectives, constraints=old.constraints)


def test_trials_and_batches():
    trials, batch = load("trials"), load("batch")
    assert trials.feasible.tolist() == [True, True, False, False]
    assert trials[1] == load("trial")
    assert trials[1].objectives == {"a": 2, "b": 3}
    assert trials[2:].to_pandas()["reason"].tolist() == ["", "crash"]
    assert [trial.params for trial in batch] == [trial.params for trial in trials]
    assert batch[1:].to_pandas().shape == (3, 4)
    assert len(mao.plot.scatter(trials).data) > 0


def test_reports():
    assert load("receipt").completed.tolist() == [0, 1, 2]
    assert load("status").evaluations == 4
    assert load("metrics").history[-1].hypervolume == 5
    assert load("info").objectives == 3
    assert load("problem") == mao.problems.get("dtlz2", 3)
    assert (load("volume"), load("volume").exact) == (4, True)


def test_errors_functions_and_classes():
    errors = load("errors")
    assert [type(each) for each in errors] == [getattr(mao, type(e).__name__) for e in errors]
    assert {str(each) for each in errors} == {"why"}
    assert load("names") == [mao.connect, mao.Client, mao.Study, mao.plot.report, mao.metrics.igd]


def test_integrations():
    generator = load("generator")
    generator.ingest([{**point, "a": 1, "b": 2, "g": 1.5} for point in generator.suggest(2)])
    assert len(generator.study.front()) == 2
    assert isinstance(load("sampler"), mao.integrations.OptunaSampler)


@pytest.mark.parametrize("name", ["trials", "errors"])
def test_loading_needs_no_import_first(name):
    code = """
        import gzip, pickle, sys
        entries = pickle.load(gzip.open(sys.argv[1]))
        print(len(pickle.loads(entries[sys.argv[2]])))
    """
    assert int(python(code, FILE, name).stdout) == len(load(name))
