"""Pickles a user's code itself, for a process that cannot import it."""

import functools
import io
import os
import pickle
import sys
from collections.abc import Callable, Collection
from contextlib import ExitStack
from typing import Any, NewType

import cloudpickle  # type: ignore[import-untyped]

from wbagent.errors import InputError, Option
from wbagent.user_code import CodeName
from wblaunch.cluster.job import Job

_CACHED = type(functools.cache(len))


def pickled(job: Job, name: CodeName) -> bytes:
    """For a new Python. The class goes by value, since it may have been typed, or changed, in this one."""
    ours = {*sys.stdlib_module_names, "wbagent"}
    homes = {kind.__module__ for kind in name.code.__mro__ if kind.__module__.partition(".")[0] not in ours}
    try:
        return pickle.dumps(_WithPath(_dumps(job, homes)))
    except Exception as error:
        cause = f": {name} cannot be sent to the agents' processes: {error}; make that object in __init__"
        raise InputError(Option("program" if job.plan else "algorithm"), cause) from None


class _WithPath:
    """Unpickles as its content. A notebook imports from the working folder, so its rule may too."""

    def __init__(self, content: bytes) -> None:
        self._content = content

    def __reduce__(self) -> tuple[object, ...]:
        return _unpickle, (self._content, [os.curdir] if "" in sys.path else [])


def _unpickle(content: bytes, folders: list[str]) -> object:
    sys.path += folders
    return pickle.loads(content)


def _dumps(value: object, modules: Collection[str]) -> bytes:
    """What these modules or `__main__` define goes by value, and all else by name."""
    with ExitStack() as stack, io.BytesIO() as file:
        for module in filter(None, map(sys.modules.get, modules)):
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        _Pickler(file, {"__main__", *modules}).dump(value)
        return file.getvalue()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """cloudpickle takes functions and classes by value, but leaves what wraps them to go by name."""

    def __init__(self, file: io.BytesIO, modules: Collection[str]) -> None:
        super().__init__(file)
        self._modules = modules

    def reducer_override(self, value: Any) -> Any:
        if (reduced := super().reducer_override(value)) is not NotImplemented:
            return reduced
        if isinstance(value, functools.cached_property):
            return functools.cached_property, (value.func,), {"attrname": value.attrname}
        if not callable(value) or getattr(value, "__module__", None) not in self._modules:
            return NotImplemented
        if isinstance(value, _CACHED):
            return _cached, (value.__wrapped__, value.cache_parameters())
        if isinstance(value, NewType):
            return NewType, (value.__name__, value.__supertype__)
        if value.__module__ == "__main__" and isinstance(name := value.__reduce_ex__(self.proto), str):
            raise pickle.PicklingError(f"{name} can be pickled only by its name, which they lack")
        return NotImplemented


def _cached(function: Callable[..., object], parameters: dict[str, Any]) -> object:
    return functools.lru_cache(**parameters)(function)
