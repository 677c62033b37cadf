"""Runs a page's sh and sql blocks in order, each in a new session. A text block is the last one's output."""

import os
import re
import sys

import pytest

from testbed.harness import BUILD, PG_BIN, ROOT, Database, ibeet, run, running_cluster

GUIDES = "tutorial queries analyst owner consent governance linking security erasure".split()
PAGES = [
    *sorted(ROOT.glob("*.md")),
    *sorted((ROOT / "docs").glob("*.md")),
    *sorted(ROOT.glob("bindings/*/*.md")),
    *sorted(ROOT.glob("examples/*/README.md")),
]


@pytest.mark.parametrize(
    "page",
    ["README.md"] + [f"docs/{name}.md" for name in GUIDES],
)
def test_examples(page, tmp_path):
    blocks = re.findall(r"^```(sh|sql|text)\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)
    assert any(language == "text" for language, _ in blocks)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    with running_cluster() as cluster:
        db = Database(cluster, "postgres")
        path = f"{BUILD / 'bin'}:{PG_BIN}:{os.environ['PATH']}"
        environment = db.environment() | {"PATH": path, "PSQLRC": os.devnull}
        output = None
        for language, code in blocks:
            if language == "sh":
                output = run("bash", "-euo", "pipefail", "-c", code, env=environment, cwd=tmp_path).stdout
            elif language == "sql":
                output = db.psql(code).stdout
            else:
                assert output == code


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    def leads_somewhere(path: str, anchor: str) -> bool:
        target = page.parent / path if path else page
        if not anchor or not target.exists():
            return target.exists()
        headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
        return anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]

    links = re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text())
    assert [link for link in links if not leads_somewhere(*link)] == []


def test_the_estimates_are_the_scripts_and_it_reproduces_the_published_ones():
    estimates, calibration = run(sys.executable, ROOT / "analysis" / "estimates.py").stdout.split("\n\n")
    page = (ROOT / "docs" / "suites.md").read_text()
    assert estimates in page and calibration in page
    figures = re.findall(r"\| (?:2\^−)?([\d.]+) \| (?:2\^−)?([\d.]+) \|", calibration)
    assert len(figures) == 6 and all(abs(float(ours) - float(theirs)) < 0.5 for ours, theirs in figures)


def test_every_command_has_its_place_on_one_page():
    commands = re.findall(r"^  ([a-z][a-z-]+)  ", ibeet("--help").stdout, re.M)
    overview = (ROOT / "docs" / "commands.md").read_text().partition("\n## ")[0]
    assert len(commands) > 20 and [name for name in commands if f"`{name}`" not in overview] == []
