"""How often the batch solver and EPANET part ways on random networks."""

from collections.abc import Iterator

from tests.agreement import DAY_TOLERANCE, INSTANT_TOLERANCE, survey


def on_random_networks() -> Iterator[list[str]]:
    """Four designs of each network."""
    for title, networks, hours, tolerance in (
        ("An instant", 500, 0, INSTANT_TOLERANCE),
        ("24 hours", 100, 24, DAY_TOLERANCE),
    ):
        found = survey(range(networks), hours)
        beyond = sum(error > tolerance for error in found.errors)
        counts = found.designs, found.handed_back, found.cut_off, found.other_statuses, beyond
        yield [title, *(f"{count:,}" for count in counts), f"{1000 * max(found.errors):.2f}"]
