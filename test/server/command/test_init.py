"""`ibeet init`, which makes all of a clinic's keys."""

import pytest

from support.commanding import assert_refused
from testbed.harness import IBEET, ibeet, run

KINDS = {
    "params": "params",
    "master": "master-key",
    "registrar": "registrar-key",
    "tagkey": "tag-key",
    "writerkey": "writer-key",
    "shiftkey": "tag-key",
}


def kinds_in(folder):
    return {
        file.suffix[1:]: file.read_text().split(":")[0].removeprefix("ibeet-") for file in folder.iterdir()
    }


@pytest.mark.parametrize("suite", ["ntru", "rlwe"])
def test_the_keys_belong_together(tmp_path, suite):
    name = tmp_path / "st. ann"
    said = ibeet("init", name, "--suite", suite).stdout
    assert kinds_in(tmp_path) == KINDS
    texts = {file.suffix[1:]: file.read_text() for file in tmp_path.iterdir()}
    assert len(set(texts.values())) == 6 and not any(
        text.split(":")[1][:30] in said for text in texts.values()
    )
    assert {file.stat().st_mode & 0o777 for file in tmp_path.iterdir() if file.suffix != ".params"} == {0o600}
    holders = dict(
        line.removeprefix(f"{name}.").split(": for ") for line in said.splitlines() if ": for " in line
    )
    assert set(holders) == set(KINDS)
    assert [key for key in holders if "never analysts" in holders[key]] == ["writerkey", "shiftkey"]

    assert suite in ibeet("inspect", f"{name}.params").stdout
    assert ibeet("registrar-key", "--master", f"{name}.master", "--out", "-").stdout == texts["registrar"]
    ibeet("extract", "--master", f"{name}.master", "--identity", "ann", "--out", tmp_path / "ann")
    value = ibeet("encrypt", "--params", f"{name}.params", "--identity", "ann", "asthma").stdout
    assert ibeet("decrypt", "--key", tmp_path / "ann", stdin=value).stdout == "asthma\n"


def test_writers_and_analysts_need_not_know_the_passphrase(tmp_path):
    ibeet("init", tmp_path / "clinic", "--new-passphrase-file", "-", stdin="seven green doors\n")
    assert kinds_in(tmp_path) == KINDS | {"master": "locked-master-key", "registrar": "locked-key"}
    unlocked = ibeet(
        "unlock", tmp_path / "clinic.registrar", "--passphrase-file", "-", stdin="seven green doors\n"
    )
    assert unlocked.stdout.startswith("ibeet-registrar-key:")


@pytest.mark.parametrize("suffix", KINDS)
def test_it_replaces_nothing_and_then_makes_nothing(tmp_path, suffix):
    (tmp_path / f"clinic.{suffix}").write_text("mine")
    assert_refused(ibeet("init", tmp_path / "clinic", check=False), f"clinic.{suffix} already exists")
    assert kinds_in(tmp_path) == {suffix: "mine"}


def test_a_name_that_is_taken_meanwhile_takes_the_others_back(tmp_path):
    # The pipe opens only when the command asks for the passphrase, which is after it found all names free.
    script = """mkfifo pipe; { echo mine > keys/clinic.shiftkey; echo seven green doors; } > pipe &
                exec "$0" init keys/clinic --new-passphrase-file pipe"""
    (tmp_path / "keys").mkdir()
    assert_refused(
        run("bash", "-c", script, IBEET, cwd=tmp_path, check=False), "clinic.shiftkey already exists"
    )
    assert kinds_in(tmp_path / "keys") == {"shiftkey": "mine\n"}


@pytest.mark.parametrize("arguments", [[""], ["-"], ["."], ["keys/"], ["clinic", "--suite", "rsa"]])
def test_mistakes(tmp_path, arguments):
    assert_refused(run(IBEET, "init", *arguments, cwd=tmp_path, check=False), "ibeet init --help", status=2)
    assert kinds_in(tmp_path) == {}
