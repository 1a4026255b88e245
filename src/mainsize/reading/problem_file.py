"""Reading a problem file, and every file that it names, into a `ProblemSpec`."""

import os
from collections import defaultdict
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from mainsize import caps
from mainsize.epanet.inp import split_inp
from mainsize.epanet.model import read_model
from mainsize.errors import InputError
from mainsize.problem.spec import (
    Catalog,
    EnergySpec,
    HeadBounds,
    LimitSpec,
    LoadingSpec,
    PipeGroup,
    PipeRules,
    ProblemSpec,
    Selection,
)
from mainsize.reading.catalog import read_catalog, read_relining
from mainsize.reading.files import find_file, read_file
from mainsize.reading.read_tables import ListedPipe, read_ids, read_node_limits
from mainsize.reading.toml_section import Section, parse_quantity, parse_toml
from mainsize.text.messages import quoted
from mainsize.text.quantities import Kind
from mainsize.text.units import DAY

Row = TypeVar("Row")

FORMAT_VERSION = 1
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls")

_FILE_KEYS = ("network", "catalog", "currency", "crs", "encoding", "format_version", "good_practice")
_TOP_KEYS = (*_FILE_KEYS, "limits", "pipes", "group", "loading", "energy")
_BOUND_KEYS = ("min_pressure", "max_pressure", "min_head", "max_head")
_LIMIT_KEYS = (
    *_BOUND_KEYS,
    "min_velocity",
    "max_velocity",
    "max_gradient",
    "nodes",
    "junctions",
    "pipes",
    "existing_shortfalls",
)
_GENERAL_LIMIT_KEYS = (*_LIMIT_KEYS, "min_resilience", "surge")
_RULE_KEYS = ("material", "min_diameter", "max_diameter", "actions", "relining", "taper", "roughness")
_PIPE_KEYS = ("size", "fixed", *_RULE_KEYS)
_GROUP_KEYS = ("name", "pipes", "same_size", "catalog", *_RULE_KEYS)
_TIME_KEYS = ("time", "time_of_day", "duration", "during")
_LOADING_KEYS = (
    "name",
    "demand_multiplier",
    "extra_demand",
    "closed",
    "hydrants",
    "fire_flow",
    "outages",
    "tanks",
    "min_tank_fill",
    "tank_fill",
    "open",
)
_ENERGY_KEYS = ("loading", "price", "years", "discount_rate")
_LOADING_KEYS_AND_LIMITS = (*_LOADING_KEYS, *_TIME_KEYS, *_LIMIT_KEYS)
_HOMES = (
    dict.fromkeys((*_LOADING_KEYS[1:], *_TIME_KEYS), "under [[loading]]")
    | dict.fromkeys(_GENERAL_LIMIT_KEYS, "under [limits]")
    | dict.fromkeys(_PIPE_KEYS, "under [pipes]")
    | dict.fromkeys(_ENERGY_KEYS[1:], "under [energy]")
    | dict.fromkeys(_FILE_KEYS, "at the top of the file, before any [section]")
)


def read_spec(
    path: str | os.PathLike[str],
    *,
    catalog: str | os.PathLike[str] | None = None,
    min_pressure: float | str | None = None,
    good_practice: bool = False,
) -> ProblemSpec:
    """Read a problem file; or a network, with a `catalog` and a `min_pressure` for all its pipes.

    `good_practice` turns that on, whatever a problem file says.
    """
    path = Path(path)
    if path.suffix.lower() == ".net":
        raise InputError(f"{path}: this is EPANET's binary format; use File > Export > Network for an .inp")
    if _is_problem_file(path, has_options=catalog is not None or min_pressure is not None):
        if catalog is not None or min_pressure is not None:
            raise InputError(f"{path}: a problem file gives its own catalogue and minimum pressure")
        spec = _ProblemFile(path).read()
        return replace(spec, good_practice=spec.good_practice or good_practice)
    network = read_file(path, caps.NETWORK_BYTES)
    if catalog is None or min_pressure is None:
        raise InputError(
            f"{path}: a network needs a catalogue and a minimum pressure (--catalog and --min-pressure), "
            "or a problem file that names it"
        )
    return ProblemSpec(
        network=network,
        network_name=_name(path),
        rules=PipeRules(read_catalog(read_file(Path(catalog), caps.TABLE_BYTES), _name(Path(catalog)))),
        limits=LimitSpec(HeadBounds(parse_quantity(min_pressure, Kind.PRESSURE, "the minimum pressure"))),
        good_practice=good_practice,
    )


def input_files(
    path: str | os.PathLike[str], *, catalog: str | os.PathLike[str] | None = None
) -> tuple[Path, ...]:
    """Every file that `read_spec` reads, so that none is overwritten."""
    path = Path(path)
    if not _is_problem_file(path, has_options=catalog is not None):
        return (path,) if catalog is None else (path, Path(catalog))
    file = _ProblemFile(path)
    file.read()
    return (path, *file.paths)


def _is_problem_file(path: Path, *, has_options: bool) -> bool:
    suffix = path.suffix.lower()
    return suffix == ".toml" or (suffix != ".inp" and not has_options)


def _name(path: Path) -> str:
    """A file's name for messages: without its folder, so that a problem's digest is the same anywhere."""
    return os.fsencode(path.name).decode("utf-8", "replace")


class _ProblemFile:
    """One reading of a problem file."""

    def __init__(self, path: Path) -> None:
        self._folder, self._name = path.parent, _name(path)
        values = parse_toml(read_file(path, caps.PROBLEM_FILE_BYTES), self._name)
        version = values.get("format_version", FORMAT_VERSION)
        if version != FORMAT_VERSION:
            raise InputError(f"{self._name}: format_version {quoted(str(version))} needs a newer Mainsize")
        self._top = Section.of(values, self._name, _TOP_KEYS, _HOMES)
        self._code_page = self._top.text("encoding")
        self.paths: list[Path] = []
        self._bytes_read = self._rows_read = 0
        self._catalogs: dict[tuple[str, str], Catalog] = {}
        if not self._top.text("network"):
            raise InputError(f'{self._name}: the network is missing; add a line such as network = "town.inp"')
        self._network, self._network_name = self._file(self._top, "network", caps.NETWORK_BYTES)

    def read(self) -> ProblemSpec:
        top = self._top
        limits = Section.of(
            top.values.get("limits", {}), f"{self._name}, [limits]", _GENERAL_LIMIT_KEYS, _HOMES
        )
        pipes = Section.of(top.values.get("pipes", {}), f"{self._name}, [pipes]", _PIPE_KEYS, _HOMES)
        groups, loadings = top.tables("group"), top.tables("loading")
        caps.require_at_most(len(groups), caps.GROUPS, "groups", self._name)
        caps.require_at_most(len(loadings), caps.STATED_LOADINGS, "loadings", self._name)
        if not top.text("catalog") and not groups:
            raise InputError(
                f'{self._name}: the catalogue is missing; add a line such as catalog = "pipes.csv"'
            )
        listed: list[ListedPipe] = []
        return ProblemSpec(
            network=self._network,
            network_name=self._network_name,
            rules=self._rules(pipes, self._catalog(top)),
            limits=self._limits(limits),
            size=self._selection(pipes, "size", listed=listed),
            fixed=self._selection(pipes, "fixed"),
            groups=(*(self._group(values, n) for n, values in enumerate(groups, 1)), *_groups_of(listed)),
            loadings=tuple(self._loading(values, n) for n, values in enumerate(loadings, 1)),
            currency=top.text("currency"),
            crs=top.text("crs"),
            encoding=self._code_page,
            place=self._name,
            energy=self._energy(),
            good_practice=top.flag("good_practice"),
        )

    def _file(self, section: Section, key: str, cap: int = caps.TABLE_BYTES) -> tuple[bytes, str]:
        written = section.text(key)
        if not written.replace("\N{NO-BREAK SPACE}", " ").isprintable():
            raise InputError(
                f"{section.at(key)}: write the path {quoted(written)} with / or in single quotes"
            )
        try:
            path = find_file(self._folder, written)
            data = read_file(path, cap)
        except InputError as error:
            raise InputError(f"{section.at(key)}: {error}") from error
        self.paths.append(path)
        self._bytes_read += len(data)
        caps.require_bytes_at_most(self._bytes_read, caps.ALL_FILES_BYTES, f"{self._name} with its files")
        return data, _name(path)

    def _counted(self, rows: tuple[Row, ...]) -> tuple[Row, ...]:
        self._rows_read += len(rows)
        caps.require_at_most(self._rows_read, caps.ENTRIES, "ids and table rows", self._name)
        return rows

    def _catalog(self, section: Section, key: str = "catalog") -> Catalog | None:
        written = section.text(key)
        if written and (key, written) not in self._catalogs:
            data, name = self._file(section, key)
            if key == "relining":
                catalog = read_relining(data, name, self._code_page)
            else:
                catalog = read_catalog(data, name, self._code_page, with_nominals=self._has_tapers)
            self._counted(catalog.sizes)
            self._catalogs[key, written] = catalog
        return self._catalogs.get((key, written))

    @cached_property
    def _has_tapers(self) -> bool:
        tables = (self._top.values.get("pipes"), *self._top.tables("group"))
        return any(isinstance(table, dict) and table.get("taper") is True for table in tables)

    def _limits(self, section: Section) -> LimitSpec:
        bounds = {
            key: section.quantity(key, Kind.LENGTH if "head" in key else Kind.PRESSURE) for key in _BOUND_KEYS
        }
        nodes = (
            read_node_limits(*self._file(section, "nodes"), self._code_page) if section.text("nodes") else ()
        )
        return LimitSpec(
            bounds=HeadBounds(**bounds),
            nodes=self._counted(nodes),
            min_velocity=section.quantity("min_velocity", Kind.VELOCITY),
            max_velocity=section.quantity("max_velocity", Kind.VELOCITY),
            max_gradient=section.quantity("max_gradient", Kind.GRADIENT),
            junctions=section.text("junctions").lower(),
            pipes=section.text("pipes").lower(),
            min_resilience=_optional_number(section, "min_resilience"),
            existing_shortfalls=" ".join(
                section.text("existing_shortfalls").lower().replace("_", " ").split()
            ),
            surge=section.quantity("surge", Kind.PRESSURE),
        )

    def _rules(self, section: Section, catalog: Catalog | None) -> PipeRules:
        return PipeRules(
            catalog=catalog,
            material=section.text("material"),
            min_diameter=section.quantity("min_diameter", Kind.DIAMETER),
            max_diameter=section.quantity("max_diameter", Kind.DIAMETER),
            actions=tuple(action.lower() for action in section.texts("actions")),
            relining=self._catalog(section, "relining"),
            taper=section.flag("taper") if "taper" in section.values else None,
            roughness=section.quantity("roughness", Kind.ROUGHNESS),
        )

    def _selection(
        self, section: Section, key: str, listed: list[ListedPipe] | None = None
    ) -> Selection | None:
        """Ids, a file of them, or a table of both with patterns and tags. A file's rows go to `listed`."""
        if key not in section.values:
            return None
        value = section.values[key]
        if not isinstance(value, dict):
            is_file = isinstance(value, str) and value.strip().lower().endswith(_TABLE_SUFFIXES)
            value = {"file": value} if is_file else {"ids": list(section.texts(key))}
        parts = Section.of(value, section.at(key), ("ids", "patterns", "tags", "file"))
        ids, place = parts.texts("ids"), parts.place
        if parts.text("file"):
            data, name = self._file(parts, "file")
            rows = read_ids(data, name, self._code_page, of_nodes=key == "hydrants")
            ids, place = (*ids, *(row.id for row in rows)), place if value.keys() - {"file"} else name
            if listed is not None:
                listed += rows
            elif key == "pipes" and (ruled := [row for row in rows if row.rules != PipeRules()]):
                raise InputError(
                    f"{ruled[0].place}: rules for single pipes belong in the list of [pipes] size"
                )
        return Selection(self._counted(ids), parts.texts("patterns"), parts.texts("tags"), place)

    def _group(self, values: object, number: int) -> PipeGroup:
        section = Section.of(values, f"{self._name}, group {number}", _GROUP_KEYS, _HOMES)
        pipes = self._selection(section, "pipes")
        if pipes is None:
            raise InputError(f'{section.place}: its pipes are missing; add a line such as pipes = ["1", "2"]')
        rules = self._rules(section, self._catalog(section))
        name = section.text("name") or f"group {number}"
        return PipeGroup(name, pipes, rules, section.flag("same_size"), section.place)

    def _loading(self, values: object, number: int) -> LoadingSpec:
        section = Section.of(values, f"{self._name}, loading {number}", _LOADING_KEYS_AND_LIMITS, _HOMES)
        extra, place = section.values.get("extra_demand", {}), section.at("extra_demand")
        if not isinstance(extra, dict) or any(isinstance(flow, dict) for flow in extra.values()):
            raise InputError(f'{place}: must give flows by junction, such as {{ "J-4.2" = 30 }}')
        return LoadingSpec(
            name=section.text("name") or f"loading {number}",
            limits=self._limits(section),
            demand_multiplier=section.number("demand_multiplier", 1.0),
            time=self._start(section),
            duration=section.seconds("duration"),
            extra_demand=tuple((at, parse_quantity(flow, Kind.FLOW, place)) for at, flow in extra.items()),
            closed=self._selection(section, "closed"),
            hydrants=self._selection(section, "hydrants"),
            fire_flow=section.quantity("fire_flow", Kind.FLOW),
            place=section.place,
            outages=self._selection(section, "outages"),
            tanks=section.text("tanks").lower(),
            min_tank_fill=_optional_number(section, "min_tank_fill"),
            at_peak=_is_at_peak(section),
            tank_fill=_optional_number(section, "tank_fill"),
            open=self._selection(section, "open"),
            during=section.text("during"),
        )

    def _energy(self) -> EnergySpec | None:
        if "energy" not in self._top.values:
            return None
        section = Section.of(self._top.values["energy"], f"{self._name}, [energy]", _ENERGY_KEYS, _HOMES)
        return EnergySpec(
            loading=section.text("loading"),
            years=section.number("years", 0.0),
            discount_rate=section.number("discount_rate", 0.0),
            price=_optional_number(section, "price"),
            place=section.place,
        )

    def _start(self, section: Section) -> int:
        given = [key for key in ("time", "time_of_day", "during") if key in section.values]
        if len(given) > 1:
            raise InputError(f"{section.place}: give {given[0]} or {given[1]}, not both")
        if _is_at_peak(section):
            return 0
        if "time_of_day" not in section.values:
            return section.seconds("time")
        clock = section.seconds("time_of_day")
        if clock > DAY:
            raise InputError(f"{section.at('time_of_day')}: must be from 0:00 to 24:00")
        return (clock - self._start_clock) % DAY

    @cached_property
    def _start_clock(self) -> int:
        model = read_model(split_inp(self._network, self._network_name, self._code_page))
        return model.operation.start_clock


def _is_at_peak(section: Section) -> bool:
    time = section.values.get("time", section.values.get("time_of_day"))
    return isinstance(time, str) and time.strip().lower() == "peak"


def _optional_number(section: Section, key: str) -> float | None:
    return section.number(key, 0.0) if key in section.values else None


def _groups_of(listed: list[ListedPipe]) -> list[PipeGroup]:
    """One group for each set of rules in a list of pipes."""
    alike: dict[PipeRules, list[ListedPipe]] = defaultdict(list)
    for row in listed:
        if row.rules != PipeRules():
            alike[row.rules].append(row)
    return [
        PipeGroup(rows[0].place, Selection(tuple(row.id for row in rows)), rules, place=rows[0].place)
        for rules, rows in alike.items()
    ]
