import numpy as np
import pytest
from numba import njit

from twin.grid.kernels.simd import WIDTH
from twin.grid.kernels.sparse import factorise, plan_elimination, solve, solve_transposed


@njit
def solve_both_ways(pattern, blocks, plain, transposed):
    factorise(pattern, blocks)
    solve(pattern, blocks, plain)
    solve_transposed(pattern, blocks, transposed)


def random_system(rng, nodes, links):
    """Another matrix in each lane, as blocks and dense. Links may be parallel, or loops."""
    ends = rng.integers(nodes, size=(links, 2))
    pattern = plan_elimination(nodes, ends, {}, ())
    blocks = np.zeros((2 * (nodes + 2 * len(pattern.neighbour)), 2, WIDTH))
    dense = np.zeros((WIDTH, 2 * nodes, 2 * nodes))

    def add(slot, row, column, block):
        blocks[2 * slot : 2 * slot + 2] += block.T
        dense[:, 2 * row : 2 * row + 2, 2 * column : 2 * column + 2] += block

    for node in range(nodes):  # zeros on the diagonal, as for a purely resistive node
        add(node, node, node, rng.uniform(15, 25, (WIDTH, 2, 2)) * [[0, 1], [-1, 0]])
    for (a, b), (forth, back) in zip(ends, pattern.link_slots, strict=True):
        add(forth, a, b, rng.normal(size=(WIDTH, 2, 2)))
        add(back, b, a, rng.normal(size=(WIDTH, 2, 2)))
    return pattern, blocks, dense


@pytest.mark.parametrize(("nodes", "links"), [(1, 0), (2, 3), (12, 6), (12, 60), (80, 130)])
def test_factors_solve_the_system_and_its_transpose_as_numpy_does(nodes, links):
    rng = np.random.default_rng(nodes + links)
    pattern, blocks, dense = random_system(rng, nodes, links)
    right = rng.normal(size=(nodes, 2, WIDTH))
    plain, transposed = right.copy(), right.copy()
    solve_both_ways(pattern, blocks, plain, transposed)
    for found, matrix in ((plain, dense), (transposed, dense.transpose(0, 2, 1))):
        expected = np.linalg.solve(matrix, right.reshape(-1, WIDTH).T[..., None])[..., 0]
        np.testing.assert_allclose(found.reshape(-1, WIDTH).T, expected, atol=1e-12)


def test_singular_matrix_stays_in_its_lane():
    rng = np.random.default_rng(0)
    pattern, blocks, dense = random_system(rng, 10, 20)
    blocks[:, :, 3] = 0
    vector = np.ones((10, 2, WIDTH))
    solve_both_ways(pattern, blocks, vector, vector.copy())
    assert np.isnan(vector).any(axis=(0, 1)).tolist() == [lane == 3 for lane in range(WIDTH)]
    np.testing.assert_allclose(vector[:, :, 4].ravel(), np.linalg.solve(dense[4], np.ones(20)))


def test_tree_is_eliminated_without_fill_in():
    rng = np.random.default_rng(0)
    ends = np.array([(node, rng.integers(node)) for node in range(1, 50)])
    assert len(plan_elimination(50, ends, {}, ()).neighbour) == 49
