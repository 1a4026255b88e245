"""Warning of new pipe that is given the roughness of an old one."""

from collections.abc import Iterable

from mainsize.epanet.network import Network
from mainsize.epanet.roughness import is_aged, usual_new_roughness
from mainsize.problem.options import Offer
from mainsize.problem.pipe_options import Action
from mainsize.problem.selection import Warn
from mainsize.text.messages import listing
from mainsize.text.notes import Note, NoteKind
from mainsize.text.quantities import in_units


def warn_of_old_roughness(
    offers: Iterable[tuple[list[int], Offer]], network: Network, place: str, warn: Warn
) -> None:
    """Name the pipes for which new pipe would take an old pipe's roughness.

    `offers` holds the link indices of each decision, with what may be done to them. A pipe that is drawn as
    new is named only if its roughness is that of an aged pipe.
    """
    lacks_roughness: dict[Offer, bool] = {}
    links = []
    for own, offer in offers:
        if offer not in lacks_roughness:
            lacks_roughness[offer] = any(product.roughness is None for product in offer.products)
        if not lacks_roughness[offer]:
            continue
        if offer.actions & {Action.REPLACE, Action.PARALLEL}:
            links += own
        elif not offer.actions:
            links += [link for link in own if is_aged(network.roughness[link], network)]
    if not links:
        return
    unit = network.units.roughness
    values = (network.roughness[links].min(), network.roughness[links].max())
    span = " to ".join(dict.fromkeys(in_units(value, unit) for value in values))
    pipes = listing("pipe", [network.link_ids[link] for link in links])
    text = (
        f"{place}: new pipe takes the roughness that the model gives to {pipes} ({span}), since the "
        'catalogue gives none; add a column "roughness" to it, or a line such as '
        f"roughness = {usual_new_roughness(network)} under [pipes]"
    )
    warn(Note(NoteKind.ASSUMPTION, text))
