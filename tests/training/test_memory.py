import platform
import subprocess
import sys

import pytest
import torch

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


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc's heap is trimmed")
def test_holes_in_the_heap_go_back_to_the_system():
    assert float(subprocess.check_output([sys.executable, "-c", _HOLES])) > 250
