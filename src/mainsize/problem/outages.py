"""Which of the listed outages are tried, and what each cuts off."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from mainsize.arrays import Bools
from mainsize.epanet.model import Model
from mainsize.epanet.network import LinkKind
from mainsize.errors import InputError
from mainsize.problem.loading import Loading, SkippedOutage
from mainsize.problem.paths import cut_off_by_each, usable_links
from mainsize.problem.pipe_options import PipeOptions
from mainsize.problem.selection import Finder, Warn, is_pattern
from mainsize.problem.spec import Selection
from mainsize.text.messages import counted, listing

_CLOSED_ALREADY = "each is closed already"
_CUTS_OFF = "each would cut a customer off from every source"
_CHECK_VALVE = "EPANET cannot close a check valve"


@dataclass(frozen=True)
class Outage:
    """A link that is closed in its turn."""

    link: int
    unreached: tuple[int, ...] = ()
    """The junctions that it cuts off from every source. None of them is a customer."""
    needs_pipe: int = -1
    """A parallel pipe without which the outage is not tried, or -1."""
    is_bypassed: bool = False
    """Whether that parallel pipe lies beside some other link, which the loading closes."""


class OutagePlanner:
    """Works out the outages of each stated loading of one problem."""

    def __init__(self, model: Model, pipes: PipeOptions, links: Finder, warn: Warn) -> None:
        self._model = model
        self._network = model.network
        self._links = links
        self._warn = warn
        self._twin_of = dict(
            zip(pipes.beside[pipes.is_twin].tolist(), pipes.link[pipes.is_twin].tolist(), strict=True)
        )
        self.skipped: list[SkippedOutage] = []

    def plan(self, loading: Loading, selection: Selection, is_customer: Bools, place: str) -> list[Outage]:
        """The outages to try, judged by the network as it stands, and then those of its parallel pipes.

        One that would cut off a customer is tried only in a design that lays a pipe beside it, or beside a
        closed pipe that leads to the same customers.
        """
        network = self._network
        links = sorted(self._listed(selection, place).difference(self._twin_of.values()))
        usable = usable_links(self._model, (*loading.closed, *self._twin_of.values()), loading.opened)
        cut_off = cut_off_by_each(network, usable, links)
        skipped: dict[str, list[int]] = {_CLOSED_ALREADY: [], _CUTS_OFF: [], _CHECK_VALVE: []}
        outages = []
        for link in links:
            twin = self._twin_of.get(link, -1)
            if not usable[link]:
                skipped[_CLOSED_ALREADY].append(link)
                continue
            if is_customer[cut_off[link]].any():
                skipped[_CUTS_OFF].append(link)
                outages += [Outage(link, needs_pipe=twin)] if twin >= 0 else []
            elif network.link_kind[link] == LinkKind.CHECK_VALVE:
                skipped[_CHECK_VALVE].append(link)
            else:
                outages.append(Outage(link, tuple(np.sort(cut_off[link]).tolist())))
            if twin >= 0:
                outages.append(Outage(twin, needs_pipe=twin))
        outages += self._bypassed(loading, skipped[_CUTS_OFF], usable, is_customer)
        for reason, own in skipped.items():
            self._skip(loading.stated, own, reason, place)
        return outages

    def _bypassed(
        self, loading: Loading, links: list[int], usable: Bools, is_customer: Bools
    ) -> list[Outage]:
        """The outages of these links that cut off nobody once a closed pipe has a parallel one."""
        twins = [self._twin_of[closed] for closed in loading.closed if closed in self._twin_of]
        outages = []
        for twin in twins if links else ():
            with_twin = usable.copy()
            with_twin[twin] = True
            for link, cut_off in cut_off_by_each(self._network, with_twin, links).items():
                is_closable = self._network.link_kind[link] != LinkKind.CHECK_VALVE
                if is_closable and not is_customer[cut_off].any():
                    outages.append(Outage(link, tuple(cut_off.tolist()), twin, is_bypassed=True))
        return outages

    def with_outages(self, loadings: Iterable[Loading], outages: list[Outage], place: str) -> list[Loading]:
        """Each loading with each outage, except a fire with an outage that cuts off its own hydrant."""
        network = self._network
        found = []
        dry = set()
        for loading in loadings:
            for outage in outages:
                if loading.hydrant in outage.unreached:
                    dry.add(f"{network.link_ids[outage.link]} (hydrant {network.node_ids[loading.hydrant]})")
                else:
                    found.append(self._with_outage(loading, outage))
        if dry:
            names = listing("link", sorted(dry))
            self._warn(f"{place}: no fire is tried at a hydrant that an outage cuts off: {names}")
        return found

    def _with_outage(self, loading: Loading, outage: Outage) -> Loading:
        takes_inflow = self._network.demands.takes_inflow
        ids = self._network.link_ids
        bypass = f", with {ids[outage.needs_pipe]}" if outage.is_bypassed else ""
        return replace(
            loading,
            name=f"{loading.name} without {ids[outage.link]}{bypass}",
            closed=(*loading.closed, outage.link),
            outage=outage.link,
            unreached=outage.unreached,
            needs_pipe=outage.needs_pipe,
            idle_junctions=tuple(junction for junction in outage.unreached if takes_inflow[junction]),
            extra_demand=tuple(each for each in loading.extra_demand if each[0] not in outage.unreached),
        )

    def _listed(self, selection: Selection, place: str) -> set[int]:
        """The links that a selection names. A wildcard takes pumps and valves only if it matches no pipe."""
        network = self._network
        wildcards = [name for name in selection.ids if is_pattern(name) and name not in network.link_index]
        named = replace(selection, ids=tuple(n for n in selection.ids if n not in wildcards), patterns=())
        links = set(self._links.many(named, place))
        for pattern in (*wildcards, *selection.patterns):
            matches = self._links.many(Selection(patterns=(pattern,), place=selection.place), place)
            links.update([link for link in matches if network.is_pipe[link]] or matches)
        if not links:
            raise InputError(f"{place}: the list of outages is empty")
        return links

    def _skip(self, stated: str, links: list[int], reason: str, place: str) -> None:
        if not links:
            return
        names = listing("link", [self._network.link_ids[link] for link in links])
        may_be_doubled = reason == _CUTS_OFF and any(link in self._twin_of for link in links)
        unless = "; one that gets a parallel pipe is tried after all" if may_be_doubled else ""
        self._warn(f"{place}: {counted(len(links), 'outage')} skipped, as {reason}: {names}{unless}")
        self.skipped += [SkippedOutage(stated, link, reason) for link in links]
