"""Between wntr's models and EPANET text. wntr takes seconds to import, so it is loaded on demand."""

import re
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from mainsize.errors import InputError
from mainsize.text.encoding import detect_encoding

if TYPE_CHECKING:
    from wntr.network import WaterNetworkModel

# wntr begins a file with comments that give the time, which would change the problem's hash.
_HEADER = re.compile(rb"\A(;.*\n)+")
# What EPANET 2.3 writes into every file that it saves, and wntr does not know, where it changes nothing.
_DEFAULTS_OF_EPANET_2_3 = re.compile(
    rb"^[ \t]*(\[LEAKAGE\](\s|;.*)*(?=^[ \t]*\[)|BACKFLOW[ \t]+ALLOWED[ \t]+YES\b.*)", re.I | re.M
)


def write_model(model: "WaterNetworkModel") -> bytes:
    """The model as an .inp file, in its `inpfile_units`."""
    from wntr.network import WaterNetworkModel, write_inpfile

    if not isinstance(model, WaterNetworkModel):
        raise TypeError(f"expected a path or a wntr WaterNetworkModel, not {type(model).__name__}")
    with tempfile.TemporaryDirectory(prefix="mainsize-") as scratch:
        path = Path(scratch, "network.inp")
        write_inpfile(model, str(path), units=model.options.hydraulic.inpfile_units)
        return _HEADER.sub(b"", path.read_bytes())


def read_model(data: bytes, code_page: str) -> "WaterNetworkModel":
    """A model of an .inp file in any encoding."""
    from wntr.network import read_inpfile

    text = detect_encoding(data, code_page).decode(data, "design.inp").rstrip("\0\x1a").encode()
    with tempfile.TemporaryDirectory(prefix="mainsize-") as scratch:
        path = Path(scratch, "design.inp")
        path.write_bytes(_DEFAULTS_OF_EPANET_2_3.sub(b"", text))
        try:
            model = read_inpfile(str(path))
        except Exception as error:  # its reader raises whatever a line trips over
            raise InputError(f"design.inp: EPANET reads this network, but wntr cannot: {error!r}") from error
    model.name = "design.inp"
    return model
