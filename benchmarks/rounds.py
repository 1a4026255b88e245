"""Comparing timings on a machine whose speed drifts."""

import statistics
from collections.abc import Callable, Sequence


def take_turns(rounds: int, *trials: Callable[[], float]) -> list[list[float]]:
    """Each trial's seconds in each round. Every other round runs backwards, so that a drift favours none."""
    seconds: list[list[float]] = [[] for _ in trials]
    for number in range(rounds):
        for index in range(len(trials))[:: -1 if number % 2 else 1]:
            seconds[index].append(trials[index]())
    return seconds


def ratio(above: Sequence[float], below: Sequence[float]) -> float:
    """The median of the rounds' own ratios."""
    return statistics.median(one / other for one, other in zip(above, below, strict=True))


def spread(above: Sequence[float], below: Sequence[float]) -> str:
    """That median, with the lowest and the highest."""
    ratios = [one / other for one, other in zip(above, below, strict=True)]
    return f"{ratio(above, below):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
