import resource
import signal
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

_HUNG_S = 20
"""Of CPU time, where an example takes milliseconds."""
_SPARE_BYTES = 2**30


@contextmanager
def _bounded():
    """An example that hangs or eats memory fails, and leaves the machine usable."""
    handler = signal.signal(signal.SIGPROF, lambda *_: pytest.fail("this example does not end"))
    limits = resource.getrlimit(resource.RLIMIT_AS)
    if sys.platform == "linux" and limits[0] == resource.RLIM_INFINITY:
        used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + _SPARE_BYTES, limits[1]))
    signal.setitimer(signal.ITIMER_PROF, _HUNG_S, 1)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, handler)
        resource.setrlimit(resource.RLIMIT_AS, limits)


@pytest.fixture
def fuzz(request):
    """Calls `example(dice)` so many times: seeded, or with `--fuzz N`, N times as often with new seeds."""
    times = request.config.getoption("fuzz")

    def fuzz(example, examples):
        @settings(
            max_examples=examples * (times or 1),
            derandomize=not times,
            print_blob=True,
            suppress_health_check=list(HealthCheck),
        )
        @given(st.randoms(use_true_random=True))
        def run(dice):
            with _bounded():
                example(dice)

        run()

    return fuzz
