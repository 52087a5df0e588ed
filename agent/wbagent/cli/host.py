"""The options that say how an agent runs on its host. `wbagent` and `wblaunch join` both take them."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from wbagent.cli.commands import seconds
from wbagent.keys.shared import KEY_VARIABLE
from wbagent.monitoring import trace
from wbagent.protocol.links.timing import DEFAULT_LINGER_S
from wbagent.runtime.settings import DEFAULT_SILENCE_S, DEFAULT_TIMEOUT_S, Settings


@dataclass(frozen=True)
class HostOptions:
    """Each field is the option of that name."""

    silence: Annotated[
        float, seconds("With --live or --program: a neighbour this long silent is absent.")
    ] = DEFAULT_SILENCE_S
    bind: Annotated[
        str | None, typer.Option(metavar="HOST[:PORT]", help="Listen here instead of at the file's address.")
    ] = None
    identity: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="This agent's private key, from wblaunch keygen. Of several, the first seals.",
        ),
    ] = None
    key_file: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help=f"The shared key, instead of {KEY_VARIABLE}. Of several, the first signs.",
        ),
    ] = None
    state_dir: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep state here, to resume after a crash.")
    ] = None
    log: Annotated[Path | None, typer.Option(metavar="FILE", help="Append a JSON Lines log here.")] = None
    netem: Annotated[
        str | None, typer.Option(metavar="INTERFACE", help="Apply the faults with tc netem, not the shim.")
    ] = None
    http: Annotated[
        str | None,
        typer.Option(
            metavar="[HOST:]PORT",
            help="Serve /metrics and /status, and while live /healthy and /ready; on loopback by default.",
        ),
    ] = None
    timeout: Annotated[float, seconds("Give up as undecided after this long; 0 never does.")] = (
        DEFAULT_TIMEOUT_S
    )
    linger: Annotated[float, seconds("Wait this long for a neighbour that lacks the verdict.")] = (
        DEFAULT_LINGER_S
    )
    verbose: Annotated[
        bool, typer.Option("--verbose", help="Also tell stderr of each epoch, pass and refused packet.")
    ] = False

    @property
    def settings(self) -> Settings:
        """Without the keys, whose files have yet to be read."""
        return Settings(
            self.bind,
            (),
            self.state_dir,
            self.log,
            self.netem,
            self.http,
            self.timeout,
            self.linger,
            silence_s=self.silence,
        )

    def start_messages(self) -> None:
        logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
        if self.verbose:
            trace.LOGGER.setLevel(logging.DEBUG)


def is_given(context: typer.Context, option: str) -> bool:
    source = context.get_parameter_source(option)
    return source is not None and source.name != "DEFAULT"
