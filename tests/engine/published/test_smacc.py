import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls
from spectral.algorithms import smacc as oracle

from quac_cli.engine.published.endmembers import PIECE_PIXELS, chunk_endmembers, smacc, smacc_chunks


def mixtures(seed, count=400, channels=6):
    """Mixtures of as many pure spectra as channels; the pure ones come first."""
    random = np.random.default_rng(seed)
    pure = np.eye(channels) * random.uniform(0.5, 1, channels) + random.uniform(0.05, 0.2, (channels, channels))
    return np.vstack([pure, 0.95 * random.dirichlet(np.ones(channels), count) @ pure])


def cone_misfit(spectra, endmembers):
    return np.mean([nnls(endmembers.T, spectrum)[1] for spectrum in spectra])


@pytest.mark.parametrize("seed", range(5))
def test_first_endmembers_are_those_of_spectral(seed):
    """Later ones differ: spectral stops projecting a pixel once any of its coefficients is zero."""
    spectra = np.random.default_rng(seed).uniform(0.05, 1, (500, 4))
    assert np.array_equal(spectra[smacc(spectra, 3)], oracle(spectra, 3)[0])


@pytest.mark.parametrize("seed", range(5))
def test_pure_spectra_are_found_in_the_order_of_spectral(seed):
    spectra = mixtures(seed)
    found = smacc(spectra, 6)
    assert sorted(found) == list(range(6))
    assert np.array_equal(spectra[found], oracle(spectra, 6)[0])


def test_the_cone_fits_at_least_as_well_as_that_of_spectral():
    spectra = np.random.default_rng(0).uniform(0.05, 1, (500, 4))
    assert cone_misfit(spectra, spectra[smacc(spectra, 20)]) <= cone_misfit(spectra, oracle(spectra, 20)[0])


@given(st.integers(0, 10**6), st.integers(1, 6))
def test_ten_times_more_endmembers_than_channels_without_a_repeat(seed, channels):
    spectra = np.tile(
        mixtures(seed, 150, channels) * np.random.default_rng(seed).uniform(0.2, 1, (150 + channels, 1)), (2, 1)
    )
    found = smacc(spectra, 10 * channels)
    assert len(np.unique(spectra[found], axis=0)) == 10 * channels


def test_it_stops_when_only_repeats_are_left():
    spectra = np.tile([[1.0, 0.2], [0.2, 1.0], [0.5, 0.5], [0, 0]], (30, 1))
    assert sorted(smacc(spectra, 20)) == [0, 1, 2]
    assert not len(smacc(spectra[:0], 20))


def test_chunks_together_equal_chunks_alone():
    chunks = np.random.default_rng(1).uniform(0, 1, (7, 300, 4))
    assert np.array_equal(smacc_chunks(chunks, 20), [smacc(chunk, 20) for chunk in chunks])


def test_a_large_chunk_is_searched_to_its_end():
    spectra = mixtures(0, PIECE_PIXELS + 500, 4)[::-1]
    assert set(range(len(spectra) - 4, len(spectra))) <= set(chunk_endmembers(spectra))
