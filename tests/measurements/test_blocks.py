"""Products with a block-diagonal matrix, against the matrix written out."""

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from fockfit.maps import blocks


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("form", [blocks.Sparse, blocks.Stacked])
def test_products_from_either_side(form, threads, monkeypatch):
    monkeypatch.setattr(blocks, "_THREADED_FROM", 0)
    rng = np.random.default_rng(0)
    heights, widths = rng.integers(1, 9, (2, 40))
    shape = int(heights.sum()), int(widths.sum()) + 5  # some columns belong to no block
    rows = np.split(rng.permutation(shape[0]), np.cumsum(heights))[:-1]
    columns = np.split(rng.permutation(shape[1]), np.cumsum(widths))[:-1]
    parts = [(r, c, rng.normal(size=(len(r), len(c)))) for r, c in zip(rows, columns, strict=True)]
    whole = np.zeros(shape)
    for r, c, entries in parts:
        whole[np.ix_(r, c)] = entries
    matrix, x, y = form(parts, shape), rng.normal(size=shape[0]), rng.normal(size=shape[1])
    with threadpool_limits(threads):
        np.testing.assert_allclose(matrix.from_left(x), x @ whole, atol=1e-12)
        np.testing.assert_allclose(matrix.from_right(y), whole @ y, atol=1e-12)
    assert all(np.array_equal(whole[np.ix_(r, c)], entries) for r, c, entries in matrix.blocks)
