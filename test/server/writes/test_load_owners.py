"""A patient has one identity in every file, and nobody else's cells."""

import csv
import io
import json
from collections import Counter

import pytest

from support.commanding import assert_refused, query

SNOMED = "http://snomed.info/sct"
OPEN = "SELECT count(ibeet_granted_tag(code)) FROM visits"


def ndjson(resources):
    return "".join(json.dumps(resource) + "\n" for resource in resources)


def visits(*references):
    return ndjson({"subject": {"reference": reference}, "code": "flu"} for reference in references)


def load(ward, content, owner, columns="code", *options, table="visits", user="postgres", check=True):
    arguments = ward.authority.load_arguments(ward.db, table, user)
    options = ["--identity-column", owner, "--encrypt", columns, *options]
    return ward.run(*arguments, "-", *options, stdin=content, check=check)


def keys_for(ward, content, column):
    file = ward.directory / "owners"
    file.write_text(content)
    return ward.authority.extract("--identities", file, "--identity-column", column)


def recipients(ward):
    return ward.number("SELECT count(DISTINCT (ibeet_inspect(code)).recipient) FROM visits")


def test_the_fhir_recipe_against_plaintext(ward, shared_data):
    export = (shared_data / "fhir" / "Condition.ndjson").read_text()
    conditions = [json.loads(line) for line in export.splitlines()]
    truth = [
        (c["subject"]["reference"].split("/")[1], c["code"]["coding"][0]["code"], c["onsetDateTime"][:10])
        for c in conditions
    ]
    born = dict(zip(sorted({row[0] for row in truth}), ["1961", "1961-07", "1961-07-09"] * 5))
    patients = ndjson({"id": patient, "birthDate": date} for patient, date in born.items())
    codings = [{"system": "urn:local", "code": "x"}, {"system": "urn:rxnorm", "code": "860975"}]
    prescriptions = ndjson(
        {"subject": {"reference": f"{form}{patient}"}, "drug": {"coding": codings[::order]}}
        for patient in born
        for form, order in [("Patient/", 1), ("urn:uuid:", -1)]
    )
    study = ward.new_study()
    owner = "patient=subject.reference:reference"
    for table, content, identity, columns in [
        ("patients", patients, "patient=id", "born=birthDate:partial-date"),
        ("visits", export, owner, f"code=code.coding[system={SNOMED}].code,onset=onsetDateTime:partial-date"),
        ("prescriptions", prescriptions, owner, "code=drug.coding[system=urn:rxnorm].code"),
    ]:
        assert "owner" not in load(ward, content, identity, columns, table=table).stderr

    keys = keys_for(ward, patients, "id")
    assert dict(query(ward.db, keys, "SELECT patient, born FROM patients")[1:]) == born
    decrypted = query(ward.db, keys, "SELECT patient, code, onset FROM visits")[1:]
    assert Counter(map(tuple, decrypted)) == Counter(truth)

    def counts(table, code):
        statement = f"""SELECT patient, count(*) FROM {table} JOIN patients USING (patient)
                        WHERE ibeet_granted_tag(code) = ibeet_tag_of('{code}') GROUP BY 1"""
        printed = ward.run("query", "--study", study.key, "--no-header", statement, user=study.role).stdout
        return {patient: int(count) for patient, count in csv.reader(io.StringIO(printed))}

    study.grant(keys)
    commonest = Counter(patient for patient, code, _ in truth if code == "160903007")
    assert counts("visits", "160903007") == commonest and commonest.total() == 212
    assert counts("prescriptions", "860975") == dict.fromkeys(born, 2)
    her = commonest.most_common(1)[0][0]
    study.revoke(ward.authority.key(her))
    del commonest[her], born[her]
    assert counts("visits", "160903007") == commonest
    assert counts("prescriptions", "860975") == dict.fromkeys(born, 2)


def test_a_reference_needs_no_type(ward):
    for _ in range(2):
        result = load(ward, visits("Patient/a1", "Patient/b2"), "patient=subject.reference")
        assert ":reference" in result.stderr
    ward.run("grant", "--key", ward.authority.key("a1"), "--to", "postgres")
    assert (ward.number(OPEN), recipients(ward)) == (2, 2)


def test_a_table_of_whole_references_goes_on_working_and_can_be_moved(ward):
    content = visits("Patient/a1", "Patient/b2")
    load(ward, content, "patient=subject.reference:text")
    writer = ward.db.cluster.new_role("writer")
    ward.db.psql(f"GRANT INSERT ON visits TO {writer}; GRANT INSERT ON ibeet_data.capsules TO {writer}")
    for user in ["postgres", writer]:
        result = load(ward, content, "patient=subject.reference", user=user)
        assert "another owner than the patient's id" in result.stderr
    assert_refused(load(ward, content, "patient=subject.reference:reference", check=False), "second identity")
    keys = keys_for(ward, content, "subject.reference")
    ward.run("grant", "--key", keys, "--to", "postgres")
    assert (ward.number(OPEN), recipients(ward)) == (6, 2)
    ward.run("revoke", "--key", keys, "--from", "postgres")

    ward.db.psql("UPDATE visits SET patient = regexp_replace(patient, '^Patient/', '')")
    ward.rotate("--key", keys, "--identity-column", "patient", "--all-scopes", column="code")
    load(ward, content, "patient=subject.reference:reference")
    ward.run("grant", "--key", ward.authority.key("a1"), "--to", "postgres")
    assert (ward.number(OPEN), recipients(ward)) == (4, 2)


@pytest.mark.parametrize("server", ["", "https://a.example/"])
def test_whole_references_move_into_a_scope_each(ward, server):
    owners = [server + "Patient/a1", server + "Patient/b2"]
    load(ward, visits(*owners), "patient=subject.reference:text")
    for owner, options in zip(owners, [[], ["--all-scopes"]]):
        key = ward.authority.key(owner)
        ward.rotate("--key", key, "--scope", "code", "--skip-others", *options, column="code")
        ward.run("grant", "--key", ward.authority.key(owner + "/code"), "--to", "postgres")
    assert (ward.number(OPEN), recipients(ward)) == (2, 2)


def test_rotate_does_not_take_patients_for_scopes(ward):
    content = "patient,code\n2020/1,flu\n2020/2,flu\n"
    load(ward, content, "patient")
    options = ["--key", keys_for(ward, content, "patient"), "--scope", "code", "--all-scopes"]
    assert_refused(ward.rotate(*options, column="code", check=False), "different people")
    ward.rotate(*options, "--identity-column", "patient", column="code")
    assert recipients(ward) == 2


def test_numbers_as_owners(ward):
    content = "id,code\n100000,a\n1e+05,b\n100000.0,c\n"
    assert "2 rows, first on line 3" in load(ward, content, "id", "code", "--dry-run").stderr
    load(ward, content, "id:number")
    for keys in [ward.authority.key("100000"), keys_for(ward, content, "id:number")]:
        assert query(ward.db, keys, "SELECT code FROM visits")[1:] == [["a"], ["b"], ["c"]]


def test_a_stray_quote_gives_nobody_anothers_rows(ward):
    content = 'who\tnote\tcode\np1\t"dizzy\tA1\np2\thidden\tB2\np3\tscar of 2"\tC3\n'
    for columns in ["note,code", "code"]:
        result = load(ward, content, "who", columns, check=False)
        assert_refused(result, "line 2", "--no-quotes")
        assert "hidden" not in result.stderr
    load(ward, content, "who", "note,code", "--no-quotes")
    hers = query(ward.db, ward.authority.key("p1"), "SELECT note, code FROM visits WHERE who = 'p1'")
    assert hers[1:] == [['"dizzy', "A1"]] and recipients(ward) == 3
