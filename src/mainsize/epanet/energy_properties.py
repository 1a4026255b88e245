"""The prices and efficiencies of [ENERGY], as the file states them."""

from collections.abc import Iterator

from mainsize.epanet.properties import Amount, OpenModel, Value
from mainsize.epanet.statements import is_keyword, is_number
from mainsize.epanet.toolkit import ToolkitError

_PRICE, _PATTERN, _EFFICIENCY = b"PRICE", b"PATT", b"EFFI"
_DEFAULT_EFFICIENCY = b"75"


def energy_by_pump(model: OpenModel) -> Iterator[tuple[str, Value]]:
    """What each pump's energy is priced by, whether stated for it or for all."""
    stated: dict[tuple[bytes, bytes], bytes] = {}
    demand_charge = b"0"
    for _, _, words in model.file.energy:
        if len(words) > 2 and is_keyword(words[0], b"DEMAN"):
            demand_charge = words[2]
        elif len(words) > 2:
            pump = words[1] if is_keyword(words[0], b"PUMP") else b""
            stated |= {
                (pump, key): words[-1]
                for key in (_PRICE, _PATTERN, _EFFICIENCY)
                if is_keyword(words[-2], key)
            }
    for _, _, (pump, *_) in model.file.section("PUMPS"):
        price = stated.get((pump, _PRICE), b"0")
        if is_number(price) and float(price) == 0:
            price = stated.get((b"", _PRICE), b"0")
        pattern = stated.get((pump, _PATTERN)) or stated.get((b"", _PATTERN), b"")
        curve = _index(model, "getcurveindex", stated.get((pump, _EFFICIENCY), b""))
        efficiency = model.curve(curve, model.units.flow.factor, 1.0) or _number(
            model, stated.get((b"", _EFFICIENCY), _DEFAULT_EFFICIENCY)
        )
        tariff = _number(model, price), model.patterns[_index(model, "getpatternindex", pattern)]
        yield model.file.text_of(pump), (tariff, efficiency, _number(model, demand_charge))


def _number(model: OpenModel, word: bytes) -> Value:
    return Amount.of(float(word)) if is_number(word) else model.file.text_of(word)


def _index(model: OpenModel, function: str, name: bytes) -> int:
    """The index of a curve or pattern; 0 if there is none of that name."""
    try:
        return model.project.integer(function, name) if name else 0
    except ToolkitError:
        return 0
