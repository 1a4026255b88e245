"""Print what the image needs in order to build and run a pyproject.toml, as a requirements file.

wntr is left out, because it must be installed alone. The image needs only the EPANET 2.2 library in it, and
not pandas, matplotlib and the rest that it would bring.
"""

import sys
import tomllib
from pathlib import Path

project = tomllib.loads(Path(sys.argv[1]).read_text())
for requirement in project["build-system"]["requires"] + project["project"]["dependencies"]:
    if not requirement.startswith("wntr"):
        print(requirement)
