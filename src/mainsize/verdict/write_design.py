"""design.inp: the user's own file, with the designed fields changed, in a form that EPANET opens."""

from collections.abc import Iterator

from mainsize.arrays import Designs
from mainsize.epanet.inp import split_inp
from mainsize.epanet.model import Model
from mainsize.epanet.pipe_edits import PipeEdit, edit_pipes, short_pipes
from mainsize.epanet.portable import make_portable
from mainsize.problem.build import source_model
from mainsize.problem.model import Problem


def write_design(problem: Problem, design: Designs) -> bytes:
    """The network file with a design in it. An unbuilt pipe is closed, and a parallel pipe is added.

    For a subnetwork, it is the subnetwork's own file.
    """
    network = problem.network
    pipes = problem.choices.pipes
    slots = zip(
        pipes.link.tolist(),
        pipes.beside.tolist(),
        pipes.diameters(design).tolist(),
        pipes.taken(pipes.roughness, design).tolist(),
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
    file = source.file
    edits += _spelt_out(source, but={edit.pipe for edit in edits if not edit.twin})
    edited = split_inp(edit_pipes(file, source.network, edits), file.name, problem.spec.encoding)
    return make_portable(edited).data


def _spelt_out(source: Model, but: set[str]) -> Iterator[PipeEdit]:
    """Edits that leave the other pipes as they are, and complete their lines."""
    network = source.network
    for pipe in short_pipes(source.file):
        if (name := source.file.text_of(pipe.words[0])) not in but:
            link = network.link_index[name]
            sizes = network.length[link], network.diameter[link], network.roughness[link]
            yield PipeEdit(name, *sizes, bool(network.is_open[link]))
