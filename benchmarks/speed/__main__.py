"""Measure speed and memory on one machine, and print Markdown tables."""

from itertools import chain

from benchmarks.speed import agreement, release, scale, throughput
from benchmarks.table import Part, run_parts
from mainsize.methods.warm_up import warm_up

PARTS = {
    "solvers": Part(
        "One core, every design solved. Times are microseconds a design.",
        ["Network", "Links", "Baseline", "Mainsize", "Ratio", "Handed back", "Other statuses", "Error, mm"],
        throughput.solvers,
    ),
    "sweeps": Part(
        "One design in every loading. Times are milliseconds.",
        ["Problem", "Loadings", "Baseline", "Mainsize", "Ratio", "Handed back"],
        throughput.sweeps,
    ),
    "days": Part(
        "A day. Times are milliseconds a design.",
        ["Problem", "Baseline", "Mainsize", "Ratio", "Handed back", "Other statuses", "Error, mm"],
        throughput.days,
    ),
    "agreement": Part(
        "Random networks with pumps, valves, tanks, emitters and controls, against tightly converged EPANET.",
        [
            "Loading",
            "Designs",
            "Handed back",
            "Cut off",
            "Other statuses",
            "Beyond the tolerance",
            "Largest error, mm",
        ],
        agreement.on_random_networks,
    ),
    "short": Part(
        "Balerma, `--time-limit 3`, seeds 1 to 5.",
        ["Round", "Best", "Median", "Worst", "Accepted", "Longest run, s"],
        scale.short_runs,
    ),
    "plain": Part(
        "Plain pipes, against the first release. Times are microseconds a design.",
        ["Network", "First release", "Now", "Ratio"],
        release.plain_pipes,
    ),
    "release": Part(
        "A generated town of 100,000 pipes.",
        ["", "First release, s", "Now, s", "Ratio", "First release, MiB", "Now, MiB"],
        release.large_town,
    ),
    "searches": Part(
        "Balerma, one core.",
        ["", "Baseline, µs", "µs a candidate", "Against the baseline", "Cost reached"],
        throughput.searches,
    ),
    "workers": Part(
        "Whole `sde` runs, verification included.",
        ["Network", "Candidates", "One worker, s", "Two workers, s", "Ratio", "Two separate runs"],
        scale.workers,
    ),
    "growth": Part(
        "Generated towns.",
        ["", "1,000 pipes", "10,000 pipes", "Ratio"],
        lambda: chain(throughput.growth(), scale.memory()),
    ),
    "start-up": Part("With the compiled code cached.", ["Command", "Seconds"], scale.start_up),
    "large-town": Part(
        "A generated town of 10,000 pipes, `--time-limit 300`.",
        ["Method", "Cost", "Accepted", "Seconds", "Peak memory, MiB"],
        scale.large_town,
    ),
}

if __name__ == "__main__":
    warm_up()
    run_parts("python -m benchmarks.speed", PARTS)
