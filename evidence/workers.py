"""Spreads work over the cores."""

import os
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def pool(workers: int) -> Executor:
    """One worker needs no process of its own."""
    import networkx  # noqa: F401 (or the first schedule that needs it would seem a costly one)

    return ProcessPoolExecutor(workers) if workers > 1 else ThreadPoolExecutor(1)
