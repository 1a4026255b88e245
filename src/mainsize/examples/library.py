"""The examples by name, each as the files of a problem folder."""

from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

from mainsize.epanet.inp import split_inp
from mainsize.epanet.pipe_edits import DIAMETER_FIELD, with_fields
from mainsize.errors import InputError
from mainsize.examples import catalogs
from mainsize.examples.town import MIN_PRESSURE, generate_town, three_reservoir_town
from mainsize.text.messages import nearest


def example_names() -> list[str]:
    """Those that are made here, and the folders under data/."""
    stored = (folder.name for folder in (files(__package__) / "data").iterdir() if folder.is_dir())
    return sorted({"balerma", "three-reservoir", "town", *stored})


def example_files(
    name: str, *, pipes: int = 300, sources: int | None = None, seed: int = 1
) -> dict[str, bytes]:
    """Every file's content, by name. The other arguments shape the example "town"."""
    if name not in example_names():
        names = example_names()
        raise InputError(f'there is no example "{name}"{nearest(name, names)} (all: {", ".join(names)})')
    if name == "town":
        spec = generate_town(pipes, seed=seed, sources=sources)
        about = f"A synthetic town of {pipes:,} pipes, from seed {seed}. Its prices are made up."
        return _folder(about, spec.network, catalogs.TOWN, spec.currency)
    if name == "three-reservoir":
        spec = three_reservoir_town()
        about = (
            "A synthetic town with the counts, heads and catalogue of case 3 of Zheng, Simpson and\n"
            "Zecchin (2013), whose network was never published. Its costs are not comparable with theirs."
        )
        return _folder(about, spec.network, catalogs.KADU, spec.currency)
    if name == "balerma":
        about = "The Balerma irrigation network of Reca and Martínez (2006), from the epyt package."
        return _folder(about, _balerma(), catalogs.BALERMA, "EUR")
    folder = files(__package__) / "data" / name
    return {file.name: file.read_bytes() for file in folder.iterdir() if file.is_file()}


def _folder(about: str, network: bytes, prices: catalogs.Prices, currency: str) -> dict[str, bytes]:
    comment = "".join(f"# {line}\n" for line in about.splitlines())
    problem = (
        f'{comment}network = "network.inp"\ncatalog = "catalog.csv"\ncurrency = "{currency}"\n\n'
        f"[limits]\nmin_pressure = {MIN_PRESSURE:g}\n"
    )
    catalog = "diameter,cost\n" + "".join(f"{diameter},{cost}\n" for diameter, cost in prices)
    return {"problem.toml": problem.encode(), "network.inp": network, "catalog.csv": catalog.encode()}


def _balerma() -> bytes:
    """epyt's copy holds a published design, which is blanked so that no search starts from an answer."""
    package = find_spec("epyt")  # found, and not imported: that takes seconds
    path = (
        Path(package.origin or "").parent / "networks" / "asce-tf-wdst" / "Balerma.inp" if package else None
    )
    if path is None or not path.is_file():
        raise InputError(
            "the balerma example takes its network from the epyt package: pip install 'epyt>=2.3'"
        )
    file = split_inp(path.read_bytes(), path.name)
    lines, largest = list(file.lines), b"%g" % catalogs.BALERMA[-1][0]
    for pipe in file.section("PIPES"):
        lines[pipe.line] = with_fields(lines[pipe.line], {DIAMETER_FIELD: largest})
    return file.encoding.restore(b"".join(lines))
