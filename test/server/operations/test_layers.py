"""The folders of the extensions depend one way."""

import re
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

from testbed.harness import ROOT


def dependencies(root):
    """For each folder, the others whose headers it includes."""
    graph = {}
    for file in [*root.rglob("*.h"), *root.rglob("*.cpp")]:
        names = re.findall(r'(?m)^\s*#\s*include\s*["<](.*?)[">]', file.read_text())
        headers = [(base / name).resolve() for name in names for base in (file.parent, root)]
        folders = {header.parent for header in headers if header.is_file()} - {file.parent}
        graph.setdefault(file.parent, set()).update(folders)
    return graph


def order(root):
    """Raises CycleError, which names the folders of a cycle."""
    return [folder.name for folder in TopologicalSorter(dependencies(root)).static_order()]


def test_no_folder_depends_on_itself_through_others():
    folders = order(ROOT / "extension")
    assert folders.index("glue") < folders.index("sealing") < folders.index("consent")


def test_a_cycle_is_found(tmp_path: Path):
    for folder, header in (("a", "b/x.h"), ("b", "../c/x.h"), ("c", "a/x.h")):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "x.h").write_text(f'#include "{header}"\n')
    with pytest.raises(CycleError):
        order(tmp_path)
