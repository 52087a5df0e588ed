"""Says to `tc` what an impairment means to the shim, and says to the user why `tc` refused.

The kernel and the shim disagree on duplicates. The shim drops a packet or else may duplicate it. Netem
draws both at once, lets a duplicate cancel a loss, and puts the copy through loss again. So netem is
given other figures than the file's, chosen to have the same outcome.
"""

import logging
import math
import os
import shutil
import subprocess

from wbnetem.faults import Impairment

LIMIT_PACKETS = 10_000_000
"""Delayed packets count against netem's queue, and its default of 1,000 would drop the rest."""

NO_CAPABILITY = (
    "netem needs the NET_ADMIN capability: run as root, and in Docker add `cap_add: [NET_ADMIN]` too"
)

_NO_SUCH_LIMIT = "Leave out `--netem` to use the shim, which has no such limit."
_DRAW_MS = 2**32 / 1e6
_EVEN_SPREAD_MS = 1000  # Up to here, the mean is short by under 3% of the spread.
_SYSTEM_FOLDERS = ("/usr/sbin", "/sbin")  # Often on root's PATH only.
_TIMEOUT_S = 30

_log = logging.getLogger(__name__)


class NetemError(Exception):
    """Real netem cannot be used here. The message gives the reason and the way round it."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.reason}. Leave out `--netem` to use the shim, which applies the same faults."


def netem_options(impairment: Impairment) -> str:
    """What follows `netem` in a `tc` command."""
    options = f"limit {LIMIT_PACKETS}"
    if impairment.delay_ms[1]:
        options += f" delay {_mean_and_jitter(*impairment.delay_ms)}"
    loss, duplicate = kernel_odds(impairment.drop, impairment.duplicate)
    if loss and impairment.burst:
        options += (
            f" loss gemodel {_turning_bad(loss, duplicate, impairment.burst):.8%} {1 / impairment.burst:.8%}"
        )
    elif loss:
        options += f" loss random {loss:.8%}"
    if duplicate:
        options += f" duplicate {duplicate:.8%}"
    return options


def _turning_bad(loss: float, duplicate: float, burst: float) -> float:
    """The chance p with which Gilbert's model is in its bad state for the share `loss` of packets.

    A copy takes a step of the model too. So the packet after one that has passed finds the bad state with
    chance (1 - D)p + Dp(2 - p - 1/burst), and that is solved for p.
    """
    wanted = loss / (burst * (1 - loss))
    if not duplicate:
        return min(1.0, wanted)
    slope = 1 + duplicate - duplicate / burst
    if wanted > slope - duplicate:
        raise NetemError(f"with duplicates, netem cannot lose that share in bursts as short as {burst:g}")
    _log.warning(f"netem lets duplicates cut bursts short, though the share lost is right. {_NO_SUCH_LIMIT}")
    return 2 * wanted / (slope + math.sqrt(max(0, slope * slope - 4 * duplicate * wanted)))


def _mean_and_jitter(shortest_ms: float, longest_ms: float) -> str:
    """With no distribution named, netem draws from the mean plus or minus the jitter.

    It takes 32 random bits modulo the spread in nanoseconds. That is uniform for a narrow spread, favours
    short delays for a wide one, and cannot cover a wider one still, which it narrows without a word.
    """
    spread_ms = longest_ms - shortest_ms
    asked = f"delay_ms [{shortest_ms:g}, {longest_ms:g}]"
    if spread_ms > int(_DRAW_MS):
        raise NetemError(f"netem cannot spread delays over more than {int(_DRAW_MS)} ms, as {asked} asks")
    if spread_ms > _EVEN_SPREAD_MS:
        favoured_ms = _DRAW_MS % spread_ms
        mean_ms = shortest_ms + (spread_ms - favoured_ms * (spread_ms - favoured_ms) / _DRAW_MS) / 2
        _log.warning(f"netem draws {asked} unevenly, with a mean of {mean_ms:.0f} ms. {_NO_SUCH_LIMIT}")
    jitter_us = round(spread_ms * 500)
    return f"{round(shortest_ms * 1000) + jitter_us}us {jitter_us}us"


def kernel_odds(drop: float, duplicate: float) -> tuple[float, float]:
    """The loss and duplication to ask of netem, so that `drop` is lost and `duplicate` of the rest doubled.

    Given L and D, netem delivers no copy with probability L(1 - D) and two with D(1 - L)^2. The first
    is always made to equal `drop`. The second has a peak, and a `duplicate` beyond it gets a warning.
    """
    if not drop or not duplicate:
        return drop, duplicate

    def doubled(loss: float) -> float:
        return (1 - drop / loss) * (1 - loss) ** 2 / (1 - drop)

    low, high = drop, (drop + math.sqrt(drop * drop + 8 * drop)) / 4  # `doubled` rises from one to the other.
    if doubled(high) < duplicate:
        _log.warning(
            f"with drop {drop:g}, netem can duplicate only {doubled(high):.2g} of the packets that arrive, "
            f"not {duplicate:g}. {_NO_SUCH_LIMIT}"
        )
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if doubled(middle) < duplicate else (low, middle)
    return high, 1 - drop / high


def find(tool: str) -> str:
    """The path of `tc` or `ip`."""
    path = shutil.which(tool, path=os.pathsep.join([*os.get_exec_path(), *_SYSTEM_FOLDERS]))
    if path is None:
        raise NetemError(f"`{tool}` is not installed (it is in the iproute2 package, on Linux only)")
    return path


def run(tool: str, command: str) -> str:
    """What `tc` or `ip` prints. No shell sees `command`: it is split at its spaces."""
    try:
        done = subprocess.run(
            [find(tool), *command.split()],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_TIMEOUT_S,
            start_new_session=True,  # A Ctrl-C meant for the agent must not cut a removal short.
        )
    except subprocess.TimeoutExpired:
        raise NetemError(f"`{tool} {command}` did not end in {_TIMEOUT_S} s") from None
    except OSError as error:
        raise NetemError(f"`{tool}` cannot be run: {error.strerror}") from None
    if done.returncode:
        raise NetemError(_reason(f"{tool} {command}", done.stderr))
    return done.stdout


def _reason(command: str, complaint: str) -> str:
    if "Operation not permitted" in complaint:
        return NO_CAPABILITY
    if "duplicating netems" in complaint:
        return (
            "this kernel allows no other netem on an interface beside one that duplicates, "
            "so with `duplicate` every impaired link that leaves by the interface needs the same faults"
        )
    # Older kernels give only the error number for a kind of qdisc that they lack.
    unknown = "qdisc kind is unknown" in complaint or "No such file or directory" in complaint
    if unknown and command.startswith("tc qdisc add"):
        kind = "netem" if " netem limit " in command else "htb"
        return f"this kernel has no {kind} (the module sch_{kind}; a container uses its host's kernel)"
    return f"`{command}` failed: {' '.join(complaint.split()).rstrip('.') or 'it gave no reason'}"
