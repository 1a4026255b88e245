"""Settings, written as the flags of `mainsize optimize` or `mainsize front` that give them."""

from mainsize.run.settings import Settings, StageSettings

STAGE_TERMS: dict[str, tuple[str, type[int] | type[float]]] = {
    "N": ("population", int),
    "F": ("mutation", float),
    "CR": ("crossover", float),
    "budget": ("max_evaluations", int),
}
"""The paper's name for each field of `StageSettings`."""


def flags_of(settings: Settings) -> list[str]:
    """The arguments that repeat a run. What is at its default is left out, except the method and seed."""
    cut_set = settings.cut_set
    flags = [
        ("--method", None if settings.front else settings.method),
        ("--seed", settings.seed),
        ("--max-evaluations", settings.max_evaluations),
        ("--time-limit", settings.time_limit),
        ("--budget", settings.budget),
        ("--cut-set", cut_set and ",".join(f'"{pipe}"' if "," in pipe else pipe for pipe in cut_set)),
        ("--first-stage", stage_terms(settings.first_stage)),
        ("--second-stage", stage_terms(settings.second_stage)),
        *(("--subnetwork", f"{source}:{stage_terms(own)}") for source, own in settings.subnetworks),
    ]
    return [word for flag, value in flags if value not in (None, "", ()) for word in (flag, str(value))]


def stage_terms(stage: StageSettings) -> str:
    """Such as "N=50,F=0.6"."""
    values = {key: getattr(stage, name) for key, (name, _) in STAGE_TERMS.items()}
    return ",".join(f"{key}={value}" for key, value in values.items() if value is not None)
