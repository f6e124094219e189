"""Print the least version of each dependency that pyproject.toml declares, as requirements for pip."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
print(*(requirement.replace(">=", "==") for requirement in project["dependencies"]), sep="\n")
