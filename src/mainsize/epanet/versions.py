"""Where EPANET 2.2 and 2.3 read one file differently, and no other wording of it would suit both.

Mainsize reads a file as 2.3 does, except for a pump's POWER. Most users have 2.2.
"""

from collections.abc import Iterator

from mainsize.epanet.inp import InpFile
from mainsize.epanet.model import Model
from mainsize.epanet.network import LinkKind
from mainsize.epanet.power_pumps import has_power, power_correction
from mainsize.epanet.schedule import Trigger
from mainsize.epanet.statements import BLANK, LINK_SECTIONS, NODE_SECTIONS, is_keyword, is_number
from mainsize.text.messages import listing, quoted


def version_notes(model: Model) -> Iterator[str]:
    """A note on each difference that this file meets."""
    file = model.file
    if lacking := list(_lacking_in_2_2(model)):
        yield f"{file.name} needs EPANET 2.3, as design.inp will: 2.2 refuses {' and '.join(lacking)}"
    if power_correction(file) != 1:
        yield (
            f"{file.name} has a pump rated in kilowatts; it is solved as by EPANET 2.2, since every 2.3 "
            "release so far overstates its power by 34% and will show higher pressures"
        )
    for difference in (*_pressure_differences(model), *_line_differences(file), *_control_differences(model)):
        yield f"EPANET 2.2 and 2.3 differ on {file.name}, and 2.3 was followed: {difference}"
    named = (words[0] for name in (*NODE_SECTIONS, *LINK_SECTIONS) for _, _, words in file.section(name))
    if with_blank := next((name for name in named if BLANK in name), None):
        yield (
            f"{file.name} has ids with blanks, such as {quoted(file.text_of(with_blank))}; "
            "EPANET 2.2 and 2.3 may refuse or misread their lines, so rename them"
        )


def _lacking_in_2_2(model: Model) -> Iterator[str]:
    file, network = model.file, model.network
    if file.section("LEAKAGE"):
        yield "[LEAKAGE]"
    kinds = zip(network.link_ids, network.link_kind.tolist(), strict=True)
    if valves := [name for name, kind in kinds if kind == LinkKind.PCV]:
        yield f"the type PCV ({listing('valve', valves)})"
    if network.units.flow.label == "m3/s":
        yield "UNITS CMS"
    if unit := {"bar": "BAR", "ft": "FEET"}.get(network.units.pressure.label):
        yield f"PRESSURE {unit}"
    if any(is_keyword(words[0], b"BACK") for _, _, words in file.section("OPTIONS")):
        yield "BACKFLOW ALLOWED"


def _pressure_differences(model: Model) -> Iterator[str]:
    units = model.network.units
    pressure, is_metric = units.pressure.label, units.length.label == "m"
    if pressure in (("psi",) if is_metric else ("m", "kPa")):
        yield (
            f"with flows in {units.flow.label}, 2.2 takes pressures, valve settings and the pressures in "
            f"controls to be in {'m' if is_metric else 'psi'}, and 2.3 in {pressure}"
        )
    if not is_metric:
        return
    emitters = model.file.section("EMITTERS")
    has_emitters = any(is_number(words[1]) and float(words[1]) for _, _, words in emitters)
    if has_emitters and pressure == "kPa":
        yield (
            "2.2 takes an emitter's coefficient to be for a pressure in kPa, and 2.3 for one in m, "
            "so 2.2 will show more outflow and lower pressures"
        )
    if units.specific_gravity != 1 and (has_emitters or pressure == "m"):
        yield (
            f"2.2 multiplies a pressure in m by the specific gravity, {units.specific_gravity:g}, in its "
            "results, valve settings, controls and emitters, and 2.3 does not"
        )


def _line_differences(file: InpFile) -> Iterator[str]:
    pumps = [
        file.text_of(pump.words[0])
        for pump in file.section("PUMPS")
        if has_power(pump) and any(is_keyword(word, b"HEAD") for word in pump.words[3::2])
    ]
    if pumps:
        yield f"given both, 2.2 goes by the POWER and 2.3 by the HEAD curve of {listing('pump', pumps)}"
    demands = dict.fromkeys(words[0] for _, _, words in file.section("DEMANDS"))
    if junctions := [file.text_of(name) for name in demands if is_keyword(name, b"MULT")]:
        yield (
            f"2.2 takes the line in [DEMANDS] of {listing('junction', junctions)} "
            "for MULTIPLY, and scales every demand by it"
        )


def _control_differences(model: Model) -> Iterator[str]:
    """EPANET 2.2 obeys a control on a pressure only if it changes the pump's speed, and not its status."""
    network = model.network
    started = {
        control.command.link
        for control in network.schedule.controls
        if control.trigger is Trigger.PRESSURE and (control.command.is_open or control.command.setting == 1)
    }
    closed = [pump for pump in network.pumps.tolist() if pump in started and not network.is_open[pump]]
    if pumps := [network.link_ids[pump] for pump in closed]:
        yield (
            f"2.2 does not let a control on a junction's pressure start {listing('pump', pumps)}, closed in "
            "[STATUS], and may show far lower pressures; write 0 there in place of CLOSED"
        )
