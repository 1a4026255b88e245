"""design.inp: the user's own file, with only the designed fields changed."""

from mainsize.arrays import Designs
from mainsize.epanet.pipe_edits import PipeEdit, edit_pipes
from mainsize.problem.build import source_model
from mainsize.problem.model import Problem


def write_design(problem: Problem, design: Designs) -> bytes:
    """The network file with a design in it. An unbuilt pipe is closed, and a parallel pipe is added.

    For a subnetwork, it is the subnetwork's own file.
    """
    network, choices = problem.network, problem.choices
    slots = zip(
        choices.link.tolist(),
        choices.beside.tolist(),
        choices.taken(choices.diameter, design).tolist(),
        choices.taken(choices.roughness, design).tolist(),
        strict=True,
    )
    edits = []
    for link, beside, diameter, roughness in slots:
        name, length = network.link_ids[link], network.length[link]
        if beside < 0 and diameter > 0:
            edits.append(PipeEdit(name, length, diameter, roughness, bool(network.is_open[link])))
        elif beside < 0:
            edits.append(PipeEdit(name, length, network.diameter[link], network.roughness[link], False))
        elif diameter > 0:
            edits.append(PipeEdit(network.link_ids[beside], length, diameter, roughness, True, twin=name))
    source = source_model(problem)
    return edit_pipes(source.file, source.network, edits)
