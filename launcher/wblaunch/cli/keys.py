"""`keygen`."""

from pathlib import Path
from typing import Annotated

import typer

from wbagent.keys import identity
from wblaunch.cli.options import Examples


def keygen(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The private key, for wbagent --identity.")],
) -> None:
    """Write a node's private key, unless the file has one already, and print its public key."""
    print(identity.keygen(file))


EXAMPLES: Examples = {keygen: "keygen well.key"}
