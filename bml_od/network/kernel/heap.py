"""A binary heap of whole numbers, with the least first. Its array needs one spare item."""

import numpy as np
from numpy.typing import NDArray

from bml_od.compiled.jit import inlined


@inlined
def push(heap: NDArray[np.int64], size: int, key: int) -> int:
    at = size
    while at and heap[at - 1 >> 1] > key:
        heap[at], at = heap[at - 1 >> 1], at - 1 >> 1
    heap[at] = key
    return size + 1


@inlined
def pop(heap: NDArray[np.int64], size: int) -> int:
    size -= 1
    key, at, child = heap[size], 0, 1
    while child < size:
        child += heap[child + 1] < heap[child]  # one past the end is the key itself
        if heap[child] >= key:
            break
        heap[at], at, child = heap[child], child, 2 * child + 1
    heap[at] = key
    return size
