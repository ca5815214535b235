"""Each run has an interpreter of its own, since libEnsemble forks its workers."""

import json

import pytest

from support.manual import example
from support.servers import python

pytest.importorskip("libensemble", reason="`make test-ensembles` installs libEnsemble")

DEFINITIONS = example("integrations.md", "gest-api").partition("generator =")[0]
EXAMPLE = example("integrations.md", "libEnsemble")
REPORT = """
import json
trials = study.trials()
right = all(magnet(trial.params) == trial.objectives for trial in trials)
print(json.dumps([len(trials), study.status().pending, right]))
"""


def run(code, folder):
    return json.loads(python(DEFINITIONS + code + REPORT, folder=folder).stdout.splitlines()[-1])


def test_the_manuals_example_stores_every_result(tmp_path):
    assert run(EXAMPLE, tmp_path) == [24, 0, True]


def test_it_works_with_a_server(server, tmp_path):
    code = EXAMPLE.replace("(vocs, ", f"(vocs, mao.connect({server.address!r}), ")
    assert run("import mao\n" + code, tmp_path) == [24, 0, True]


def test_the_last_batch_needs_final_gen_send(tmp_path):
    assert run(EXAMPLE.replace(", final_gen_send=True", ""), tmp_path) == [20, 4, True]
