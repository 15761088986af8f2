import platform
import subprocess
import sys

import pytest
import torch

from seizure_lightning.data.buffers import SMALLEST, recycled
from seizure_lightning.data.normaliser import Normaliser
from seizure_lightning.training.rows import gather

# Each step frees a block of 4 MB, and the small block after it keeps its hole from closing.
_HOLES = """
import psutil
from seizure_lightning.heap import tidy_heap

for _ in range(2):  # once a block has been freed, glibc takes its like from the heap
    b"x" * 2**23
blocks = [(b"x" * 2**22, b"x" * 2**20) for _ in range(40)]
tidy_heap()
blocks += [(b"x" * 2**22, b"x" * 2**20) for _ in range(40)]
blocks = [small for _, small in blocks]
before = psutil.Process().memory_info().rss
tidy_heap()
print((before - psutil.Process().memory_info().rss) / 2**20)
"""


def test_gathering_equals_concatenating():
    pieces = torch.arange(300.0).view(100, 3).split([1, 0, 7, 2, 60, 30])
    assert gather(pieces).equal(torch.cat(pieces))


def test_a_batchs_memory_is_used_again_only_when_nothing_refers_to_it():
    first = recycled([2, SMALLEST]).fill_(1)
    address, view = first.data_ptr(), first[1].numpy()
    del first
    others = [recycled([2, SMALLEST]).fill_(2) for _ in range(6)]
    assert (view == 1).all()
    del view
    assert recycled([2, SMALLEST]).data_ptr() == address
    assert all((each == 2).all() for each in others)


def test_a_large_batch_is_normalised_exactly_as_its_windows_are():
    normaliser, x = Normaliser(4, 100), 30 * torch.randn(50, 4, 30, 100)
    normaliser.fit([x / 30 + 1])
    assert normaliser(x).equal(torch.cat([normaliser(window) for window in x.split(1)]))


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc's heap is trimmed")
def test_holes_in_the_heap_go_back_to_the_system():
    assert float(subprocess.check_output([sys.executable, "-c", _HOLES])) > 250
