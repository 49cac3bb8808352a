"""The manual's route into conda, on which pip installs no requirement."""

import re
import tomllib

# The requirements that conda-forge packs under other names.
CONDA_NAMES = {
    "astropy": {"astropy-base"},
    "lalsuite": {"python-lal", "python-lalsimulation"},
    "matplotlib": {"matplotlib-base"},
}


def test_the_documented_conda_packages_cover_the_requirements(repository):
    project = tomllib.loads((repository / "pyproject.toml").read_text("utf-8"))
    required = [
        re.match(r"[\w-]+", one)[0] for one in project["project"]["dependencies"]
    ]
    assert "lalsuite" in required
    needed = set().union(*(CONDA_NAMES.get(name, {name}) for name in required))

    page = (repository / "docs/install.md").read_text("utf-8").replace("\\\n", " ")
    (command,) = re.findall(
        r"^\$ conda install .*\n\$ pip install --no-deps", page, re.M
    )
    assert needed - set(command.split()) == set()
