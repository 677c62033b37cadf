"""A small plan, with the keys and the commands that go with it."""

from pathlib import Path

from support.key_files import object_in
from support.writing import Clinic
from testbed.harness import Argument, Result

PLAN = """\
params = "{params}"
tag_key = "{tag_key}"

[tables.visits]
owner = "patient"

[tables.visits.columns]
patient = {{ clear = true }}
dx = {{ values = ["A", "B"] }}
band = {{ from = "bmi", type = "number", derive = "bands", edges = [18.5, 25] }}
"""
ROWS = "patient,dx,bmi\nann,A,17\nann,B,22\nbob,A,31\n"


class Declared:
    def __init__(self, clinic: Clinic) -> None:
        self.clinic = clinic
        self.db = clinic.db
        self.tag_key = clinic.new_key("tag-key")
        self.path = clinic.directory / "clinic.toml"
        self.text = PLAN.format(params=clinic.authority.params, tag_key=self.tag_key)
        self.path.write_text(self.text)

    def edit(self, old: str, new: str) -> None:
        assert self.text.count(old) == 1
        self.text = self.text.replace(old, new)
        self.path.write_text(self.text)

    def apply(self, *options: Argument, user: str = "postgres", check: bool = True) -> Result:
        return self.clinic.run("plan", "apply", self.path, *options, user=user, check=check)

    def load(
        self, *options: Argument, content: str = ROWS, user: str = "postgres", check: bool = True
    ) -> Result:
        return self.clinic.run(
            "load", "-", "--plan", self.path, *options, stdin=content, user=user, check=check
        )

    def value(
        self, owner: str, plain: str = "'A'", scope: str = "visits.dx", tag_key: Path | None = None
    ) -> str:
        """SQL text."""
        key = object_in(tag_key or self.tag_key)
        authority = self.clinic.authority.name
        return f"ibeet_encrypt_labelled('{owner}', {plain}, '{scope}', NULL, '{authority}', '{key}')"

    def sql(self, script: str) -> str:
        return self.db.psql(script).stdout.strip()

    def refusal(self, script: str, user: str = "postgres") -> str:
        result = self.db.psql(script, user=user, check=False)
        assert result.returncode != 0
        return result.stderr

    def accepted(self, column: int, field: str) -> list[str]:
        items = f"jsonb_path_query(ibeet_declaration('visits'), 'lax $.columns[{column}].{field}[*]')"
        return self.sql(f"SELECT {items} #>> '{{}}'").split()
