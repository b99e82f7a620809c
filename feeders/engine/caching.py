"""Caches of what is worked out from a network. Each entry keeps that version of the network in memory."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

_caches: list[Any] = []


def network_cache(size: int) -> Callable[[Function], Function]:
    """Return `lru_cache(size)`, as one of the caches that `clear_network_caches` empties."""

    def cached(function: Function) -> Function:
        _caches.append(lru_cache(size)(function))
        return cast(Function, _caches[-1])

    return cached


def clear_network_caches() -> None:
    for cache in _caches:
        cache.cache_clear()
