"""The head-loss laws by name, and the roughness that suits each."""

from mainsize.epanet.network import HeadLossLaw, Network

LAW_NAMES = {
    HeadLossLaw.HAZEN_WILLIAMS: "Hazen-Williams",
    HeadLossLaw.DARCY_WEISBACH: "Darcy-Weisbach",
    HeadLossLaw.CHEZY_MANNING: "Chezy-Manning",
}
# Generous ranges for real pipes, in the unit of `Network.roughness`.
_USUAL_ROUGHNESS = {
    HeadLossLaw.HAZEN_WILLIAMS: (20.0, 200.0),
    HeadLossLaw.DARCY_WEISBACH: (0.0, 0.015),
    HeadLossLaw.CHEZY_MANNING: (0.005, 0.05),
}
_OF_AGED_PIPE = {
    HeadLossLaw.HAZEN_WILLIAMS: (20.0, 99.9),
    HeadLossLaw.DARCY_WEISBACH: (0.00151, 0.015),
    HeadLossLaw.CHEZY_MANNING: (0.0151, 0.05),
}
_OF_NEW_PIPE = {
    HeadLossLaw.HAZEN_WILLIAMS: "130",
    HeadLossLaw.DARCY_WEISBACH: '"0.1 mm"',
    HeadLossLaw.CHEZY_MANNING: "0.011",
}


def is_aged(roughness: float, network: Network) -> bool:
    """Whether a roughness suits the network's head-loss law, but is rougher than any new pipe."""
    low, high = _OF_AGED_PIPE[network.law]
    return low <= roughness <= high


def usual_new_roughness(network: Network) -> str:
    """An ordinary roughness of new pipe under the network's head-loss law, as a problem file states it."""
    return _OF_NEW_PIPE[network.law]


def roughness_warning(roughness: float, network: Network) -> str:
    """Why a typical roughness does not suit the network's head-loss law, or ""."""
    low, high = _USUAL_ROUGHNESS[network.law]
    if low <= roughness <= high:
        return ""
    number = roughness / network.units.roughness.factor
    is_a_coefficient = 20 <= number <= 200
    likely = "a Hazen-Williams coefficient" if is_a_coefficient else "a value for another head-loss law"
    return f"a roughness of {number:.6g} looks like {likely}, but the network uses {LAW_NAMES[network.law]}"
