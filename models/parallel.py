"""Spread independent tasks over the cores, or over whatever a script has set with `joblib.parallel_config`."""

import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

T = TypeVar("T")


def in_parallel(
    function: Callable[..., T],
    tasks: Sequence[tuple[Any, ...]],
    *,
    is_heavy: bool,
    jobs: int | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> list[T]:
    """Return the function's result for each task's arguments, in order.

    `progress` may raise to cancel. A worker takes a second or two to start, so work that is not heavy stays in
    this process, unless `jobs` or the script's configuration asks otherwise.
    """
    from joblib import Parallel, delayed
    from joblib.parallel import get_active_backend

    configured = get_active_backend()[1]
    run = Parallel(
        jobs or configured or (-1 if is_heavy else None),
        return_as="generator",
        prefer="threads" if hasattr(sys, "frozen") else None,  # a frozen program cannot start Python workers
    )
    results: list[T] = []
    coming = run(delayed(function)(*task) for task in tasks)
    try:
        for result in coming:
            results.append(result)
            progress(len(results) / len(tasks))
    except BaseException:
        with warnings.catch_warnings(action="ignore"):  # joblib warns of the tasks that are cancelled
            coming.close()
        raise
    return results
