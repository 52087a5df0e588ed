"""The `wblaunch` command. Each subcommand parses its options, calls the library and prints."""

import os
import sys

from wbagent.cli.signals import exit_on_signals


def main() -> None:
    exit_on_signals()
    # Our sparse solves are too small to share out: on a busy machine, threads make them several times slower.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Looking for pydantic's plugins opens every installed package's metadata.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")

    from wblaunch.processes.garbage import collect_seldom

    collect_seldom()

    from wbagent.cli.commands import run_app
    from wblaunch.cli.application import application
    from wblaunch.processes import interrupts

    app = application(command := "".join(sys.argv[1:2]))
    try:
        interrupts.until_exit(lambda: run_app(app))
    except SystemExit as end:
        # After a fork, freeing each object faults on each page. Nothing is open: rules ran in the workers.
        if command == "run" and isinstance(end.code, int):
            os._exit(end.code)
        raise


def __getattr__(name: str) -> object:
    """`app` takes long to import, and `main` must come first."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from wblaunch.cli.application import application

    return globals().setdefault("app", application())
