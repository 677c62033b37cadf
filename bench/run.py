"""Prints the tables of docs/performance.md, which also gives the method."""

import argparse
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from counting import counting, daily_loads, inline_values, many_owners
from joining import joining, linking
from lattice import lattice
from libraries import libraries
from limiting import limiting
from looking_up import looking_up
from report import Figure, table
from rewriting import rewriting
from testbed.harness import ROOT, running_cluster
from workbench import SETTINGS, Workbench
from writing_speed import consenting, loading

Scenario = Callable[[Workbench], Iterator[Figure]]

# By the page's headings.
SECTIONS: dict[str, list[Scenario]] = {
    "Looking up": [looking_up],
    "Counting": [counting, daily_loads, many_owners, inline_values],
    "Joining": [joining],
    "Linking": [linking],
    "Loading": [loading],
    "Consent": [consenting],
    "Limited consent": [limiting],
    "Ordinary SQL": [rewriting],
    "Libraries": [libraries],
    "Lattice operations": [lattice],
}


def measure(scenario: Scenario) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder, running_cluster(**SETTINGS) as cluster:
        for figure in scenario(Workbench(cluster.new_database(), Path(folder))):
            print(f"measured: {figure.what}: {figure.ratio:.2f}", file=sys.stderr)
            yield figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--only", action="append", choices=list(SECTIONS), help="one section; may be repeated"
    )
    parser.add_argument("--write-docs", action="store_true", help="replace the tables in docs/")
    arguments = parser.parse_args()
    page = ROOT / "docs" / "performance.md"
    for heading in arguments.only or SECTIONS:
        figures = table([figure for scenario in SECTIONS[heading] for figure in measure(scenario)])
        print(f"## {heading}\n\n{figures}", flush=True)
        if arguments.write_docs:
            pattern = rf"^(## {heading}\n\n)(\|.*\n)*"
            page.write_text(
                re.sub(pattern, lambda found: found[1] + figures, page.read_text(), count=1, flags=re.M)
            )


if __name__ == "__main__":
    main()
