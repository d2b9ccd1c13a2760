"""Progress bars."""

from __future__ import annotations

from typing import Any

QUIET_SECONDS = 3.0  # a shorter run shows no progress bar


def progress_bar(show: bool, **options: Any) -> Any:
    """A tqdm bar. Its `disable` is passed only to hide it, so that TQDM_DISABLE is obeyed."""
    from tqdm import tqdm

    return tqdm(**{"delay": QUIET_SECONDS} | options) if show else tqdm(disable=True)
