"""The public surface of whichever Mainsize is imported: what the documentation of the releases names."""

import inspect
from enum import EnumType
from importlib import import_module
from typing import get_args, get_type_hints

from typer.main import get_command

from mainsize.cli.app import app
from mainsize_services.orchestrator.upkeep import UpkeepSettings
from mainsize_services.web.app import create_app
from mainsize_services.web.settings import WebSettings

_CLIENT = "mainsize_services.client"
_COUNTS = "candidates evaluations equivalent_evaluations"
_VERDICT = (
    "feasible cost capital_cost energy_cost resilience faults tightest breaches notes contingencies periods"
)
_RESULT = f"diameters partition stages ending notes seconds had_no_time_to_search {_COUNTS}"
_CALLS = (
    "submit get jobs watch wait cancel delete result files partition check create_token tokens revoke_token "
    "__enter__ __exit__"
)

# A path goes on from an attribute to the class of its value, since only the attribute's name is public.
_ATTRIBUTES = {
    "mainsize:Problem": "",
    "mainsize:InputError": "",
    "mainsize:StageSettings": "population mutation crossover max_evaluations",
    "mainsize:Progress": "best_cost seconds stages front_points",
    "mainsize:Result": f"feasible cost resilience design_inp assessment exceptions points existing {_RESULT}",
    "mainsize:Result.points": "cost resilience demand_growth diameters",
    "mainsize:Result.exceptions": "loading junctions nodes file_name",
    "mainsize:Result.partition": "cut_set subnetworks reason",
    "mainsize:Result.partition.subnetworks": "source junctions pipes",
    "mainsize:Result.stages": f"name kind cost feasible seconds history weight {_COUNTS} "
    "candidates_to_best equivalent_evaluations_to_best",
    "mainsize:Result.stages.history": "equivalent_evaluations cost feasible",
    "mainsize:Result.ending": "CONVERGED BUDGET TIME_LIMIT INTERRUPTED",
    "mainsize:Assessment": f"cut_off {_VERDICT}",
    "mainsize:Assessment.contingencies": "loading hydrant outage flow available_flow residual_pressure "
    "worst_junction worst_pressure margin",
    "mainsize:Assessment.periods": "times tanks pumps lowest_pressures lowest_junctions kilowatt_hours bill "
    "kilowatt_hours_before",
    "mainsize:Assessment.periods.tanks": "levels",
    "mainsize:Assessment.periods.pumps": "flows kilowatts",
    "mainsize:Assessment.tightest": "limit element loading value bound margin",
    f"{_CLIENT}:Client": _CALLS,
    f"{_CLIENT}:ServerError": "",
    f"{_CLIENT}:Method": "HYBRID MULTISTAGE SDE",
    f"{_CLIENT}:JobState": "QUEUED RUNNING SUCCEEDED CANCELLED FAILED",
    f"{_CLIENT}:Job": "id state revision progress waiting error queue_position history",
    f"{_CLIENT}:Upload": "",
    f"{_CLIENT}:UploadedFile": "",
    f"{_CLIENT}:JobResult": f"verdict files {_RESULT}",
    f"{_CLIENT}:Verdict": _VERDICT,
}
ATTRIBUTES = {path: names.split() for path, names in _ATTRIBUTES.items()}
CALLABLES = (
    *(f"mainsize:{name}" for name in ("load_problem", "optimize", "check", "write_results", "to_wntr")),
    "mainsize:front",
    "mainsize:pick",
    "mainsize:StageSettings",
    f"{_CLIENT}:Upload",
    f"{_CLIENT}:UploadedFile",
    f"{_CLIENT}:Settings",
    f"{_CLIENT}:Client",
    *(f"{_CLIENT}:Client.{name}" for name in _CALLS.split() if not name.startswith("_")),
)


def find(path):
    """The function or class at a path such as "mainsize:Result.stages"."""
    module, names = path.split(":")
    found = import_module(module)
    for name in names.split("."):
        if inspect.isclass(found) and name in get_type_hints(found):
            found = get_type_hints(found)[name]
            while get_args(found):  # a tuple of them, or one that may be None
                found = get_args(found)[0]
        else:
            found = getattr(found, name)
    return found


def missing_attributes(path):
    """The documented attributes that the class at a path does not have."""
    kind = find(path)
    return set(ATTRIBUTES[path]) - {*dir(kind), *getattr(kind, "__dataclass_fields__", ())}


def parameters_of(path):
    """Each parameter of a callable, by name."""
    return {
        name: {
            "position": None if parameter.kind is parameter.KEYWORD_ONLY else position,
            "by name": parameter.kind is not parameter.POSITIONAL_ONLY,
            "required": parameter.default is parameter.empty,
            "default": _plain(parameter.default),
        }
        for position, (name, parameter) in enumerate(inspect.signature(find(path)).parameters.items())
    }


def commands(command=None, path="mainsize"):
    """Each command's flags by name, and its arguments by position."""
    command = command or get_command(app)
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    options = [each for each in command.params if each.param_type_name == "option"]
    own = {f"argument {number}": _usage(each) for number, each in enumerate(arguments, 1)}
    own |= {flag: _usage(each) for each in options for flag in each.opts + each.secondary_opts}
    found = {path: own}
    for name, child in getattr(command, "commands", {}).items():
        found |= commands(child, f"{path} {name}")
    return found


def variables():
    """The environment variables that the services and their clients read."""
    names = {*WebSettings.model_fields, *UpkeepSettings.model_fields}
    return sorted(f"MAINSIZE_{name.upper()}" for name in names)


def openapi():
    """The description of the HTTP API, as `openapi.json` serves it."""
    return create_app(None, WebSettings()).openapi()


def _usage(parameter):
    return {
        "required": parameter.required,
        "takes a value": not getattr(parameter, "is_flag", False),
        "repeatable": parameter.multiple,
        "default": _plain(parameter.default),
        "choices": _choices(parameter.type_descriptor.annotation),
    }


def _plain(default):
    return default if isinstance(default, str | int | float) else None


def _choices(hint):
    if isinstance(hint, EnumType):
        return [member.value for member in hint]
    return [choice for inner in get_args(hint) for choice in _choices(inner)]
