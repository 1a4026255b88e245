"""Print what a pyproject.toml needs in order to be built and run, as a requirements file."""

import sys
import tomllib
from pathlib import Path

project = tomllib.loads(Path(sys.argv[1]).read_text())
print(*project["build-system"]["requires"], *project["project"]["dependencies"], sep="\n")
