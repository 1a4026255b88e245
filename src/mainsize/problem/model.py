"""The problem that every stage takes."""

from dataclasses import dataclass

from mainsize.arrays import Designs
from mainsize.epanet.network import Network
from mainsize.problem.choices import Choices
from mainsize.problem.highest import Rest
from mainsize.problem.loading import Loading, SkippedOutage
from mainsize.problem.spec import ProblemSpec
from mainsize.text.notes import Note

AT_REST = -1
"""Stands for the state of rest, in place of a loading's index."""


@dataclass(frozen=True, eq=False)
class Problem:
    """A network, its choices and its loadings, checked and in SI. Get one from `mainsize.load_problem`.

    It follows entirely from `spec` and `scope`, which are all that is stored or sent.
    """

    spec: ProblemSpec
    scope: tuple[str, ...]
    """For a subnetwork, the ids of its nodes; empty for the whole network."""
    digest: str
    """SHA-256 of `spec` and `scope`, in hexadecimal."""
    network: Network
    """The user's network, with an open twin beside each pipe that may be doubled."""
    choices: Choices
    loadings: tuple[Loading, ...]
    existing: Designs | None
    """The model as it stands, if that is one of the designs."""
    nearest: Designs
    """The design nearest to the sizes in the file."""
    warnings: tuple[Note, ...]
    """What the engineer should know of how the problem was read."""
    skipped_outages: tuple[SkippedOutage, ...] = ()
    rest: Rest | None = None
    """The state of rest, if the problem has ratings or a general maximum. A subnetwork has none."""
    surge: float = 0.0
    """m that a rating must withstand on top of any pressure."""
    has_live_ratings: bool = False
    """Whether the pressure that a rating must withstand can depend on the sizes, as it does near a well."""

    def loading_name(self, index: int) -> str:
        """The name of the loading with this index, or of the state of rest for `AT_REST`."""
        return self.rest.name if self.rest and index == AT_REST else self.loadings[index].name


@dataclass(frozen=True, eq=False)
class SizedModel:
    """An EPANET file read as an answer to a problem."""

    data: bytes
    """The file, byte for byte."""
    network: Network
    """As that file has it. Its indices are its own: match them to the problem's by id."""
    design: Designs
    """The option that the file takes at each decision; the nearest where it takes none."""
    cost: float
    faults: tuple[str, ...]
    """Why the file is not one of the problem's designs, such as a size that is not in the catalogue."""
