"""Months of a clinic's ordinary life, beside a model of it in plaintext."""

import random

import pytest

from support.clinic import restored
from support.limited import COLUMNS, MISSING_KEYS, Form, Registry, opened_by

PATIENTS = [f"p{number}" for number in range(12)]
YEARS = (2023, 2024, 2025)
STEPS = 70


def includes(wide, narrow):
    return not wide or bool(narrow) and set(narrow) <= set(wide)


class Life:
    def __init__(self, registry, seed):
        self.registry, self.draw = registry, random.Random(seed)
        self.visits = []
        self.own = {}  # years, by patient and column
        self.withdrawn = set()  # patient and column
        self.lists = [[]]
        self.synced = []
        self.has_all_keys = True

    def columns_in_force(self, form):
        columns = [column for column in form.columns or COLUMNS if (form.owner, column) not in self.withdrawn]
        return columns if form.columns or len(columns) == len(COLUMNS) else []

    def consented(self):
        terms = [(*cell, years) for cell, years in self.own.items()]
        terms += [
            (form.owner, column, form.years) for form in self.synced for column in self.columns_in_force(form)
        ]
        return sorted(
            (patient, year, column)
            for patient, year in self.visits
            for column in COLUMNS
            if any(term[:2] == (patient, column) and includes(term[2], [year]) for term in terms)
        )

    def some(self, options, least=1):
        return tuple(sorted(self.draw.sample(options, self.draw.randint(least, len(options) - 1 + least))))

    def visit(self, has_writer_key=True):
        patients, year = self.draw.sample(PATIENTS, 3), self.draw.choice(YEARS)
        self.registry.visit(patients, [year], has_writer_key)
        self.visits += [(patient, year) for patient in patients]
        self.has_all_keys = False

    def visit_with_a_new_device(self):
        self.visit(has_writer_key=False)

    def change_the_writer_key(self):
        self.registry.writer_key = self.registry.clinic.new_key("writer-key")

    def repack(self):
        keys = self.registry.clinic.authority.keys(*PATIENTS)
        self.registry.clinic.rotate("--key", keys, "--repack", column=self.draw.choice(COLUMNS))
        self.registry.clinic.run("vacuum", "--remove")
        self.has_all_keys = False

    def grant(self):
        patient, columns, years = self.draw.choice(PATIENTS), self.some(COLUMNS), self.some(YEARS, 0)
        self.registry.act(
            "grant", patient, columns, *(["--years", " ".join(map(str, years))] if years else [])
        )
        self.own |= {(patient, column): years for column in columns}

    def withdraw(self):
        patient, columns = self.draw.choice(PATIENTS), self.some(COLUMNS, 0)
        assert "Withdrew" in self.registry.act("revoke", patient, columns, check=False).stdout
        for column in columns or COLUMNS:
            self.own.pop((patient, column), None)
            self.withdrawn.add((patient, column))

    def sync(self, forms):
        standing = [form for form in self.synced if self.columns_in_force(form)]
        losing = {
            old.owner
            for old in standing
            if not any(
                new.owner == old.owner
                and includes(new.columns, old.columns)
                and includes(new.years, old.years)
                for new in forms
            )
        }
        result = self.registry.sync(forms, check=False)
        assert (result.returncode != 0) == (len(losing) > (2 if forms else 0)), result.stderr
        if result.returncode == 0:
            self.synced, self.has_all_keys = forms, True

    def sync_new_forms(self):
        changed = self.draw.sample(PATIENTS, 3)
        forms = [form for form in self.lists[-1] if form.owner not in changed]
        for patient in changed[: self.draw.randint(2, 3)]:
            columns = self.some(COLUMNS, self.draw.choice([0, 1, 1]))
            forms.append(Form(patient, columns, self.some(YEARS, 0) if columns else (), signed="2020-01-01"))
        self.lists.append(forms)
        self.sync(forms)

    def sync_a_stale_list(self):
        self.sync(self.draw.choice(self.lists))

    def sync_a_truncated_list(self):
        self.sync(self.lists[-1][: self.draw.randint(0, len(self.lists[-1]))])

    def restore(self):
        old = self.registry.clinic.db
        self.registry.clinic.db = restored(old, old.cluster)

    def refresh_or_rekey(self):
        self.draw.choice([self.registry.study.refresh, self.registry.rekey])()


DAILY = [Life.visit, Life.grant, Life.sync_new_forms]
RARE = [
    Life.visit_with_a_new_device,
    Life.change_the_writer_key,
    Life.repack,
    Life.withdraw,
    Life.sync_a_stale_list,
    Life.sync_a_truncated_list,
    Life.restore,
    Life.refresh_or_rekey,
]


@pytest.mark.parametrize("seed", [1, 2])
def test_a_count_is_right_or_says_that_keys_are_missing(ward, seed):
    life = Life(Registry(ward), seed)
    steps = RARE * 3 + life.draw.choices(DAILY, k=STEPS - 3 * len(RARE))
    life.draw.shuffle(steps)
    loud = 0
    for number, step in enumerate([Life.visit, *steps]):
        step(life)
        with life.registry.study.connect() as analyst:
            opened, warnings = opened_by(analyst)
        expected, where = life.consented(), f"after step {number}, {step.__name__}"
        if warnings:
            loud += 1
            assert warnings == [MISSING_KEYS] and not life.has_all_keys, where
            assert set(opened) <= set(expected) and len(opened) < len(expected), where
        else:
            assert opened == expected, where
    assert 0 < loud < STEPS and life.consented() and life.withdrawn
