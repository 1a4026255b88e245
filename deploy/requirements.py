"""Print what the image needs in order to build and run a pyproject.toml, as a requirements file."""

import sys
import tomllib
from pathlib import Path

project = tomllib.loads(Path(sys.argv[1]).read_text())
for requirement in project["build-system"]["requires"] + project["project"]["dependencies"]:
    # wntr serves only the Python API, and would bring pandas and matplotlib with it.
    if not requirement.startswith("wntr"):
        print(requirement)
