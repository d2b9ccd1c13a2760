"""Numbered, seeded replicates on any joblib backend: what a study and the bootstrap share."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from contextvars import ContextVar
from functools import cache
from numbers import Integral, Real
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .errors import ModelError, check_count

T = TypeVar("T")

# Warning filters and BLAS limits belong to the process, so its threads must take turns. A replicate
# that handed work to another thread would wait for it, while that thread waited for its turn. So
# work nested in a replicate stays in the replicate's thread, unless it can go to new processes.
_TURN = threading.RLock()
_IN_REPLICATE = ContextVar("in_replicate", default=False)


def read_seed(rng: Any) -> int:
    """`rng` if it is a number, and otherwise one number drawn from it."""
    if isinstance(rng, Real):
        return check_count("rng", rng, least=0)
    return int(np.random.default_rng(rng).integers(2**63))


def stream(seed: int, replicate: int, name: str = "") -> np.random.Generator:
    """The generator of one step. It depends on no other step and no other replicate."""
    key = (replicate, *name.encode())
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


class Attempt(NamedTuple):
    """What a function returned or raised, and its warnings, each as "Class: message"."""

    value: Any
    error: str | None
    warnings: list[str]


def attempt(function: Callable[..., Any], *arguments: Any, where: str = "") -> Attempt:
    """Call `function`, and record its trouble. Each message begins with `where`."""
    value, error = None, None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", ResourceWarning)  # from whatever is garbage collected
        try:
            value = function(*arguments)
        except Exception as raised:
            error = f"{type(raised).__name__}: {where}{raised}"
    lines = [" ".join(f"{w.category.__name__}: {where}{w.message}".split()) for w in caught]
    return Attempt(value, error, lines)


def check_jobs(n_jobs: object) -> None:
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ModelError(f"n_jobs must be a number of workers, or -1 for all, not {n_jobs!r}.")


def replicate_all(
    function: Callable[[int], T], numbers: Sequence[int], n_jobs: int | None
) -> Iterator[tuple[int, T]]:
    """Each number with `function(number)`, in the order in which they finish."""
    import joblib

    if _IN_REPLICATE.get() and not _starts_new_processes():
        yield from (replicate_one(function, i) for i in numbers)
        return
    task = joblib.delayed(replicate_one)
    if joblib.parallel.get_active_backend()[0].supports_return_generator:
        parallel = joblib.Parallel(n_jobs, return_as="generator_unordered")
        yield from parallel(task(function, i) for i in numbers)
        return
    # The multiprocessing backend cannot pickle a lambda, and returns nothing until it has finished
    # a list. Short lists keep a checkpoint and a progress bar up to date.
    function = joblib.wrap_non_picklable_objects(function, keep_wrapper=False)
    size = 8 * joblib.effective_n_jobs(n_jobs)
    with joblib.Parallel(n_jobs) as parallel:
        for first in range(0, len(numbers), size):
            yield from parallel(task(function, i) for i in numbers[first : first + size])


def replicate_one(function: Callable[[int], T], number: int) -> tuple[int, T]:
    """`number` and `function(number)`, computed in this thread's turn and with one BLAS thread."""
    from joblib import parallel_config

    nested = nullcontext() if _starts_new_processes() else parallel_config(backend="sequential")
    with nested, _TURN, _thread_pools().limit(limits=1):
        outside = _IN_REPLICATE.set(True)
        try:
            return number, function(number)
        finally:
            _IN_REPLICATE.reset(outside)


def _starts_new_processes() -> bool:
    """True of joblib's default backend, which within its own workers gives way to threads."""
    from joblib.parallel import LokyBackend, get_active_backend

    return isinstance(get_active_backend()[0], LokyBackend)


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
