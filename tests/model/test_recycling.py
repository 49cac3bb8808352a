import numpy as np

from pycbc_phenomnonspin.model._kernel import recycling


def test_memory_is_reused_only_after_its_last_view_is_gone():
    recycling._spares.clear()
    length, band = 2**17 + 1, (10, 20)
    first = recycling.blank_outside(length, band)
    first[:] = 7
    address, view = first.ctypes.data, first[5:].real
    del first
    second = recycling.blank_outside(length, band)
    assert second.ctypes.data != address
    assert np.all(view == 7)
    del view
    third = recycling.blank_outside(length, band)
    assert third.ctypes.data == address
    assert not third[:10].any()
    assert not third[20:].any()


def test_spare_memory_is_bounded():
    arrays = [recycling.blank_outside(n, (0, 1)) for n in [2**20 + 1] * 9 + [2**22]]
    del arrays
    assert 0 < sum(spare.nbytes for spare in recycling._spares) < 65 * 2**20


def test_longer_memory_serves_a_shorter_array():
    recycling._spares.clear()
    first = recycling.blank_outside(2**16 + 1, (0, 0))
    first[:], address = 7, first.ctypes.data
    del first
    second = recycling.blank_outside(2**15 + 1, (10, 20))
    assert (second.ctypes.data, len(second)) == (address, 2**15 + 1)
    assert np.flatnonzero(second).tolist() == list(range(10, 20))
