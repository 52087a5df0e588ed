"""Pickles a user's code itself, for a process that cannot import it."""

import functools
import io
import pickle
import sys
from collections.abc import Callable, Collection
from contextlib import ExitStack
from typing import Any, NewType

import cloudpickle  # type: ignore[import-untyped]

_CACHED = type(functools.cache(len))


def dumps(value: object, modules: Collection[str]) -> bytes:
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
