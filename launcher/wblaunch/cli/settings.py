"""For a command that takes only some of the options that replace a network's settings."""

from functools import partial
from inspect import Signature, signature

from wbagent.cli.commands import Group, settings_options


def only(*names: str) -> Group:
    make, options = partial(settings_options), signature(settings_options).parameters
    make.__dict__["__signature__"] = Signature([options[name] for name in names])
    return Group(make)
