"""What the user should know of how a network file is read, whatever the problem."""

import numpy as np

from mainsize.epanet.model import Model
from mainsize.epanet.pipe_edits import short_pipes
from mainsize.epanet.portable import make_portable
from mainsize.epanet.roughness import roughness_warning
from mainsize.epanet.versions import version_notes
from mainsize.text.messages import listing, quoted


def model_warnings(model: Model) -> list[str]:
    """Warnings about a network file, whatever the problem."""
    file, network = model.file, model.network
    warnings = []
    if model.operation.pressure_driven:
        warnings.append(
            f"{file.name} asks for pressure-driven analysis (PDA); design is demand-driven, so every "
            "demand is met in full"
        )
    if not any(words[0].upper().startswith(b"UNIT") for _, _, words in file.section("OPTIONS")):
        warnings.append(f"{file.name} has no UNITS option, so EPANET reads it in gpm, feet and inches")
    accented = [name for name in network.node_ids + network.link_ids if not name.isascii()]
    if accented and file.encoding.guessed:
        warnings.append(
            f"{file.name} is not UTF-8 and was read as {file.encoding.codec}; if the id "
            f'{quoted(accented[0])} looks wrong, name the code page, as in encoding = "cp1250"'
        )
    roughness = network.roughness[network.is_pipe]
    if len(roughness) and (doubt := roughness_warning(float(np.median(roughness)), network)):
        warnings.append(f"{file.name}: {doubt}")
    if short := [file.text_of(pipe.words[0]) for pipe in short_pipes(file)]:
        warnings.append(
            f"{file.name} gives no length, diameter or roughness for {listing('pipe', short)}, which "
            "EPANET 2.2 refuses; 2.3's defaults were taken, and design.inp states them"
        )
    return [*warnings, *make_portable(file).notes, *version_notes(model)]
