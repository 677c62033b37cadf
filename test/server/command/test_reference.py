"""The manual page and the completion, which are made from the command's own definitions."""

import re

import pytest

from testbed.harness import BUILD, ibeet, run

FOLDER = BUILD / "client" / "cli"


def completions(line):
    script = 'source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _ibeet; echo "${COMPREPLY[*]}"'
    return run("bash", "-uc", script, FOLDER / "ibeet.bash", *line.split(" ")).stdout.split()


@pytest.mark.parametrize(
    "line, words",
    [
        ("ibeet rev", ["revoke"]),
        ("ibeet study c", ["create", "close"]),
        ("ibeet study rekey --o", ["--out"]),
        ("ibeet load visits.csv --identity-", ["--identity-column"]),
        ("ibeet setup --suite ", ["ntru", "rlwe"]),
        ("ibeet grant --key ", []),
        ("ibeet load ", []),
        ("ibeet load $(false) ] --tab", ["--table"]),
    ],
)
def test_completion(line, words):
    assert completions(line) == words


def test_both_have_every_option():
    page = (FOLDER / "ibeet.1").read_text().replace("\\-", "-").replace("\\&", "")
    sections = {section.split("\n")[0]: section for section in page.split(".SS ibeet ")[1:]}
    assert {"load", "study create"} <= set(sections) and set(completions("ibeet ")[2:]) <= set(sections)
    for command, section in sections.items():
        options = set(re.findall(r"^ +(?:-h, *)?(--[a-z-]+)", ibeet(*command.split(), "--help").stdout, re.M))
        assert options == set(completions(f"ibeet {command} --"))
        assert options - {"--help"} == set(re.findall(r"^\\fB(--[a-z-]+)", section.split(".SH")[0], re.M))
