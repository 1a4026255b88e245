"""Warnings of rules whose effect on a loading cannot be told before it is solved."""

from collections.abc import Sequence

from mainsize.epanet.network import Network
from mainsize.epanet.rules import Rule
from mainsize.epanet.schedule import Trigger
from mainsize.epanet.start import undecided_rules
from mainsize.problem.loading import Loading, by_statement
from mainsize.problem.selection import Warn
from mainsize.text.clock import as_clock
from mainsize.text.messages import listing, quoted
from mainsize.text.notes import Note, NoteKind


def warn_of_rules(network: Network, loadings: Sequence[Loading], warn: Warn) -> None:
    """Name the rules that may have acted before a loading's time, or that act late in a fire or outage."""
    schedule = network.schedule
    on_pressure = [each.command.link for each in schedule.controls if each.trigger is Trigger.PRESSURE]
    if not (schedule.needs_a_solve or on_pressure):
        return
    for loading in (loadings[indices[0]] for indices in by_statement(loadings)):
        name = quoted(loading.stated)
        if loading.time and loading.during is None and (unknown := _unknown(network, loading, on_pressure)):
            text = (
                f"what {unknown} did before {as_clock(loading.time)} depends on the hydraulics, so loading "
                f"{name} follows only what happens from then on; to follow a whole day, add a loading with "
                'a duration, and begin this one with during = "its name"'
            )
            warn(Note(NoteKind.ASSUMPTION, text))
        if loading.duration and loading.is_contingency and schedule.needs_a_solve:
            rules = named_rules([rule for rule in network.schedule.rules if rule.needs_a_solve])
            warn(
                f"loading {name} lasts for a period, so {rules} can first act a rule step after it begins, "
                "as in EPANET; the limits hold before that too"
            )


def _unknown(network: Network, loading: Loading, on_pressure: list[int]) -> str:
    """Name the rules and controls that cannot be followed up to a loading's time; empty if there are none."""
    names = [named_rules(rules)] if (rules := undecided_rules(network, loading)) else []
    links = [
        network.link_ids[link]
        for link in dict.fromkeys(on_pressure)
        if link not in (*loading.closed, *loading.opened)
    ]
    if links:
        names.append(f"the pressure control of {listing('link', links)}")
    return " and ".join(names)


def named_rules(rules: Sequence[Rule]) -> str:
    """Such as "rules 1, night"."""
    return listing("rule", list(dict.fromkeys(rule.name for rule in rules)))
