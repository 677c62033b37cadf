"""What a party can open who has all that passed through the server, and what a thief of its files has."""

import pytest

from support import decoder
from support.clinic import dump
from support.commanding import Authority
from support.limited import COLUMNS, OPENED, Form, Registry, cells
from support.searching import decoded, found, recording, traces_of_key
from support.writing import Clinic
from testbed.harness import SUITES, ibeet, running_cluster

PATIENTS, YEARS = ["ann", "bob", "cy", "dee"], [2023, 2024, 2025]
LOG_ALL = dict(log_statement="all", log_min_duration_statement="0", log_parameter_max_length_on_error="-1")
VALUES = """SELECT patient, extract(year FROM day)::int, name, value::text,
                   ibeet_get_capsule((ibeet_inspect(value)).capsule_id)::text
            FROM visits, LATERAL (VALUES ('dx', dx), ('bmi', bmi)) AS cells (name, value)"""


class RecordedClinic(Clinic):
    variables: dict[str, str] = {}

    def run(self, *arguments, user="postgres", stdin="", check=True):
        return ibeet(*arguments, env=self.db.environment(user) | self.variables, stdin=stdin, check=check)


@pytest.fixture(scope="module")
def logging_cluster():
    with running_cluster(**LOG_ALL) as cluster:
        yield cluster


def trapdoors_of(clinic):
    return dict(zip(PATIENTS, ibeet("trapdoor", "--key", clinic.authority.keys(*PATIENTS)).stdout.split()))


def keys_of_each_value(clinic):
    """Every symmetric key that opens its tag, from the widest to the narrowest, by the second reader."""
    halves = {patient: decoder.halves(text, "trapdoor")[1] for patient, text in trapdoors_of(clinic).items()}
    of_capsule, keys = {}, []
    with clinic.db.connect() as admin:
        for patient, year, column, text, capsule in admin.execute(VALUES):
            if capsule not in of_capsule:
                of_capsule[capsule] = halves[patient].open(decoder.parse(capsule, "capsule"))
            of_scope = decoder.scope_key(of_capsule[capsule], decoder.scope_id(f"visits.{column}"))
            of_year = decoder.period_key(of_scope, year)
            value = decoder.Ciphertext(text, capsule)
            assert value.unmask(value.labelled_key(of_year))
            keys.append(
                (
                    (patient, year, column),
                    [of_capsule[capsule], of_scope, of_year, value.labelled_key(of_year)],
                )
            )
    return keys


def run_a_study(cluster, directory, suite, *options):
    """Returns the registry, and all that its clients sent."""
    clinic = RecordedClinic(cluster.new_database(), directory)
    clinic.authority = Authority(directory, suite)
    with recording(clinic.db, directory / "traffic") as variables:
        clinic.variables = {"PGHOST": variables["PGHOST"]}
        registry = Registry(clinic)
        registry.visit(PATIENTS, YEARS)
        registry.act("grant", "ann", ["dx"], "--years", "2024-2025", *options)
        registry.sync([Form("bob", ("bmi",)), Form("cy", COLUMNS, (2023,))])
        clinic.run("query", "--study", registry.study.key, OPENED, user=registry.role)
        registry.act("revoke", "cy", ["dx"])
        registry.act("revoke", "bob", [])
        registry.act("revoke", "dee", [])
        registry.writer_key = clinic.new_key("writer-key")
        registry.visit(PATIENTS, YEARS)
        registry.sync([Form("bob", ("bmi",)), Form("cy", COLUMNS, (2023,))])
        registry.study.refresh()
    clinic.variables = {}
    return registry, (directory / "traffic").read_bytes()


def shown_trapdoors(clinic, traffic):
    ends_of_keys = {patient: decoded(text)[-48:-16] for patient, text in trapdoors_of(clinic).items()}
    return [
        patient
        for patient, end in ends_of_keys.items()
        if end in traffic or any(trace in traffic for trace in traces_of_key(end))
    ]


@pytest.mark.parametrize("suite", SUITES)
def test_the_server_is_given_just_the_consented_scopes_and_years(logging_cluster, tmp_path, suite):
    registry, traffic = run_a_study(logging_cluster, tmp_path, suite)
    clinic = registry.clinic
    assert decoded(registry.study.key.read_text().strip()) in traffic
    keys = keys_of_each_value(clinic)
    is_sent = {
        key: any(trace in traffic for trace in traces_of_key(key)) for _, chain in keys for key in chain
    }
    opened = sorted(cell for cell, chain in keys if any(is_sent[key] for key in chain))
    before = cells(["ann"], [2024, 2025], ["dx"]) + cells(["bob"], YEARS, ["bmi"]) + cells(["cy"], [2023])
    under_the_later_writer_key = cells(["ann"], [2024, 2025], ["dx"]) + [("cy", 2023, "bmi")]
    assert opened == sorted(before + under_the_later_writer_key)
    assert shown_trapdoors(clinic, traffic) == []

    clinic.db.psql("ANALYZE; CHECKPOINT")
    (tmp_path / "dump").write_text(dump(clinic.db))
    needles = set().union(*(traces_of_key(key) for key in is_sent if is_sent[key]))
    assert found(needles, tmp_path / "traffic", tmp_path / "patterns")
    for place in (tmp_path / "dump", logging_cluster.data, logging_cluster.log):
        assert found(needles, place, tmp_path / "patterns") == set()


def test_only_a_standing_consent_hands_over_a_trapdoor(logging_cluster, tmp_path):
    registry, traffic = run_a_study(logging_cluster, tmp_path, "ntru", "--standing")
    assert shown_trapdoors(registry.clinic, traffic) == ["ann"]
