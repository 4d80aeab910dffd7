"""The classifier on many runs at once."""

import numpy as np

from models.analysis.attractors.classify import classify, classify_each
from models.analysis.attractors.options import ROUGH
from models.analysis.stability.stability import find_equilibria
from models.scenario.scenario import batch_of
from tests.support import search_of, setting


def test_each_lane_has_its_own_equilibria_and_the_fate_that_it_has_alone():
    """The predator persists from K = 1, and cycles from K = 3."""
    scenarios = [setting("predator-prey", K=value) for value in np.repeat([0.6, 1.8, 5.0], 8)]
    batch, search = batch_of(scenarios), search_of(scenarios[-1])
    starts = np.random.default_rng(0).uniform(0.2, 2, (2, batch.lanes))
    found = find_equilibria(batch, search)
    fates = classify_each(batch, starts, found, 200, search)
    present = [None if one.lasting else np.count_nonzero(one.state) for one in fates]
    assert present == [1] * 8 + [2] * 8 + [None] * 8
    for lane in (0, 9, 23):
        alone = classify(batch.take([lane]), starts[:, lane], found[lane], 200, search, ROUGH)
        assert (alone.kind, alone.end) == (fates[lane].kind, fates[lane].end)
