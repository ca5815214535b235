"""What the optimizer does around every algorithm."""

import numpy as np
import pytest

import mao
from support.studies import ALGORITHMS


@pytest.mark.filterwarnings("ignore:trials .* failed")
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_where_nearly_all_crashes_it_searches_around_the_point_that_works(client, algorithm):
    problem = mao.problems.get("dtlz2", objectives=3, variables=10)
    study = client.study("s", problem=problem, algorithm=algorithm, budget=200, seed=1)
    centre = np.full((1, 10), 0.5)
    study.add(centre, problem.evaluate(centre))
    while batch := study.ask():
        works = (np.abs(batch.x - 0.5) <= 0.25).all(axis=1, keepdims=True)
        study.tell(batch, np.where(works, problem.evaluate(batch.x), np.nan))
    assert study.status().completed > 100
