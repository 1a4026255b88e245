"""What the user should know of how a network file is read, whatever the problem."""

import numpy as np

from mainsize.epanet.model import Model
from mainsize.epanet.power_pumps import is_bare_power_pump, power_correction
from mainsize.epanet.roughness import roughness_warning
from mainsize.text.messages import quoted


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
    warnings += [
        f"{file.place(pump)}: the number after the pump's nodes was read as its POWER, as EPANET 2.2 does; "
        "EPANET 2.3 needs that keyword"
        for pump in filter(is_bare_power_pump, file.section("PUMPS"))
    ]
    if power_correction(file) != 1:
        warnings.append(
            f"{file.name} has a pump rated in kilowatts; it is solved as by EPANET 2.2, since 2.3.5 "
            "overstates its power by 34% and will show higher pressures"
        )
    roughness = network.roughness[network.is_pipe]
    if len(roughness) and (doubt := roughness_warning(float(np.median(roughness)), network)):
        warnings.append(f"{file.name}: {doubt}")
    return warnings
