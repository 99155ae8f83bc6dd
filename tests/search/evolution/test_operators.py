import numpy as np
import pytest

from gpuge import CGE
from gpuge.grammar import SubsetMapper
from gpuge.search.core.relocation import relocate
from gpuge.search.core.streams import make_streams
from gpuge.search.evolution import operators
from gpuge.search.evolution.population import Population, keep_elite
from tests.truth import subsets


@pytest.fixture
def stream():
    return make_streams([0])[0]


def consecutive_genomes(individuals=200):
    """Return genomes of the codons 100 to 109, and lengths that put the first eight in use."""
    return np.tile(np.arange(100, 110, dtype=np.int32), (individuals, 1)), np.full(individuals, 8, np.int32)


def test_tournaments_pick_the_best_of_their_size(stream):
    winners = np.empty(20_000, np.int64)
    operators.select(np.arange(1000.0), 3, stream, winners)
    assert winners.mean() == pytest.approx(250, abs=5)


def test_crossover_joins_a_head_to_a_tail(stream):
    genomes = np.array([[1] * 6, [2] * 6], np.int32)
    lengths = np.array([4, 6], np.int32)
    children = np.empty((100, 6), np.int32)
    child_lengths = np.empty(100, np.int32)
    operators.cross(genomes, lengths, np.tile([0, 1], 100), 1.0, children, child_lengths, stream)
    assert set(map(tuple, children)) == {(1,) * cut + (2,) * (6 - cut) for cut in range(4)}
    assert set(child_lengths) == {6}


def test_mutation_redraws_only_live_codons(stream):
    genomes, lengths = consecutive_genomes(2000)
    operators.mutate(genomes, lengths, CGE(mutation=0.4).operators(40, 20), stream)
    assert (genomes[:, 8:] == [108, 109]).all()
    assert (genomes < 100).any(axis=1).mean() == pytest.approx(0.4, abs=0.04)


def test_elision_deletes_one_codon(stream):
    genomes, lengths = consecutive_genomes()
    operators.elide(genomes, lengths, 1.0, stream)
    assert set(lengths) == {7}
    assert set(map(tuple, genomes[:, :7])) == {tuple(np.delete(np.arange(100, 108), k)) for k in range(8)}


def test_fusion_replicates_one_codon_and_stays_in_bounds(stream):
    genomes, lengths = consecutive_genomes()
    operators.fuse(genomes, lengths, 1.0, stream)
    assert set(lengths) == {9}
    assert all(set(genome[:9]) == set(range(100, 108)) for genome in genomes)
    for _ in range(3):
        operators.fuse(genomes, lengths, 1.0, stream)
    assert set(lengths) == {10}


def test_relocation_moves_at_most_one_median(stream):
    mapper = SubsetMapper(40, 20)
    before = subsets(300, 40, 20)
    genomes = mapper.inverse(before)
    relocate(genomes, np.full(300, 20, np.int32), 1.0, stream)
    moved = [len(set(old) - set(new)) for old, new in zip(before, mapper(genomes), strict=True)]
    assert max(moved) == 1 and np.mean(moved) > 0.8


def test_geometric_codons_have_the_mean_gap_of_a_random_subset(stream):
    genomes = np.empty((200, 100), np.int32)
    operators.randomise(genomes, CGE().operators(1000, 9), stream)
    assert genomes.mean() == pytest.approx(99.1, rel=0.03)
    operators.randomise(genomes, CGE(codons="uniform").operators(1000, 9), stream)
    assert set(genomes.flat) == set(range(256))


def test_the_elite_survive_unchanged():
    old = Population.empty(1, 4, 1, 1)
    new = Population.empty(1, 4, 1, 1)
    old.genomes[0, :, 0] = [10, 11, 12, 13]
    old.fitness[0] = [5, 2, 9, 1]
    keep_elite(old, new, 2)
    assert new.genomes[0, :, 0].tolist() == [13, 11, 0, 0]
    assert new.fitness[0, :2].tolist() == [1, 2]
