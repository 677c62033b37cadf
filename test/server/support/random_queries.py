"""Seeded queries on the tables of studying.py. Each has one right answer on the plaintext."""

import random
from collections.abc import Callable, Sequence
from typing import NamedTuple

from support.studying import CODES, EDGES, NUMBERS, TIMES

# Of each kind of column: those that are encrypted, and then the clear ones.
SECRETS = {
    "number": NUMBERS[:12] + ["N9999"],
    "sex": ["female", "male", "neither"],
    "born": ["1961-02-07", "1974-06-05", "1999-09-09"],
    "year": ["1949", "1961", "1974", "1974.0", "1980.5", "1.985e3", "1999"],
    "month": ["1961-02-01", "1974-06-01", "1985-01-01"],
    "dx": CODES + ["E11.", "F99.9"],
    "dx3": ["E10", "E11", "E66", "e11", "Z9%", "Ñ01", "J00"],
    "band": EDGES + ["-Infinity"],
    "score": ["-7.5", "-7.50", "-5.75", "-.5", "1.25", "4.75", "4.751", "11.75", "-2001"],
    "seen": TIMES + ["2024-03-01T08:00:00.25", "2024-12-31 23:59"],
    "smoker": ["true", "false"],
}
CONSTANTS = SECRETS | {
    "patient": ["p03", "p16", "p22"],
    "region": ["north", "East"],
    "day": ["2024-06-29", "2025-03-20"],
    "count": ["-1", "0", "2", "5"],
}
PATTERNS = ["E1%", "E1_", "%11%", "e1%", "Z9\\%%", "_01%", "%male", "J4_%", "%"]
TYPES = {"year": "numeric", "band": "numeric", "score": "numeric", "count": "numeric", "smoker": "boolean"}
TYPES |= {"born": "date", "month": "date", "day": "date", "seen": "timestamp"}
UNLISTED = ("number", "born")
TABLES = {
    "patients": "patient region number sex smoker born born_year:year born_month:month",
    "visits": "visit:count patient day cost:count referrer:number dx dx3 bmi_band:band score seen",
}


class Value(NamedTuple):
    sql: str
    kind: str


class Rows(NamedTuple):
    sql: str
    columns: list[Value]


class Query(NamedTuple):
    sql: str
    parameters: list[str | None]
    is_sorted: bool
    is_supported: bool
    is_listing: bool  # nothing in it sums rows up, so that withheld values may only take rows away


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def of_kind(values: Sequence[Value], kinds: Sequence[str]) -> list[Value]:
    return [value for value in values if value.kind in kinds]


class Writer:
    def __init__(self, seed: int) -> None:
        self.draw = random.Random(seed)
        self.parameters: list[str | None] = []
        self.common: list[Rows] = []
        self.definitions: list[str] = []
        self.names = 0
        self.is_supported = True
        self.is_listing = True
        self.may_misuse = self.chance(0.15)

    def chance(self, of: float) -> bool:
        return self.draw.random() < of

    def one_of(self, *choices: Callable[[], str]) -> str:
        return self.draw.choice(choices)()

    def word(self, words: str) -> str:
        return self.draw.choice(words.split("|"))

    def name(self) -> str:
        self.names += 1
        return f"n{self.names}"

    def spelled(self, text: str | None, kind: str) -> str:
        type_name = TYPES.get(kind, "text")
        if self.chance(0.3):
            self.parameters.append(text)
            return f"${len(self.parameters)}" + (
                "" if kind in SECRETS and self.chance(0.6) else f"::{type_name}"
            )
        if text is None:
            return "NULL"
        if type_name in ("numeric", "boolean") and "I" not in text:
            return text
        return literal(text) + (f"::{type_name}" if self.chance(0.3) else "")

    def constant(self, kind: str, may_be_null: bool = True) -> str:
        return self.spelled(
            None if may_be_null and self.chance(0.05) else self.draw.choice(CONSTANTS[kind]), kind
        )

    def array(self, kind: str) -> str:
        items = self.draw.choices([*CONSTANTS[kind], None], k=self.draw.randrange(4))
        if self.chance(0.5):
            return (
                f"ARRAY[{', '.join(self.spelled(item, kind) for item in items)}]::{TYPES.get(kind, 'text')}[]"
            )
        self.parameters.append("{" + ", ".join(f'"{item}"' if item else "null" for item in items) + "}")
        return f"${len(self.parameters)}"

    def misuse(self, scope: list[Value]) -> str:
        """On tags, most of these would run and be wrong."""
        self.is_supported = False
        value = self.draw.choice(of_kind(scope, list(SECRETS)) or scope)
        x, y = value.sql, self.draw.choice(of_kind(scope, [value.kind])).sql
        c = f"{literal(self.draw.choice(CONSTANTS[value.kind]))}::{TYPES.get(value.kind, 'text')}"
        forms = [
            f"{x} < {y}",
            f"{x}::text LIKE '1%'",
            f"greatest({x}, {c}) = {x}",
            f"nullif({x}, {c}) IS NULL",
        ]
        forms += [
            f"({x}, 1) = ({c}, 1)",
            f"{x} IN (VALUES ({c}))",
            f"{x} = (SELECT {c})",
            f"{c} = ANY (ARRAY[{x}])",
        ]
        forms += [f"{x} >= {c} AND {x} IN ({y}, {c})", f"{c} BETWEEN {x} AND {y}", f"{x} > {c}"]
        forms += [f"{x} = CASE WHEN 1 = 1 THEN {c} END", f"{x} >= ALL (SELECT {y}) OR {x} = {c}"]
        return self.draw.choice(forms)

    def test(self, scope: list[Value]) -> str:
        x, kind = self.draw.choice(scope)
        other = self.draw.choice(of_kind(scope, [kind])).sql

        def constants(count: int) -> str:
            return ", ".join(self.constant(kind) for _ in range(count))

        forms: list[Callable[[], str]] = [
            lambda: f"{x} {self.word('=|=|<>|!=')} {constants(1)}",
            lambda: f"{constants(1)} = {x}",
            lambda: f"{x} {self.word('IN|IN|NOT IN')} ({constants(self.draw.randint(1, 4))})",
            lambda: f"{x} {self.word('= ANY|<> ALL')} ({self.array(kind)})",
            lambda: f"{x} {self.word('IS NULL|IS NOT NULL')}",
            lambda: f"{x} {self.word('IS DISTINCT FROM|IS NOT DISTINCT FROM')} {constants(1)}",
            lambda: f"{x} {self.word('=|<>|IS DISTINCT FROM')} {other}",
            lambda: f"coalesce({x}, {self.constant(kind)}) = {constants(1)}",
        ]
        if kind not in UNLISTED:
            between = self.word("BETWEEN|NOT BETWEEN|BETWEEN SYMMETRIC")
            forms += 2 * [
                lambda: f"{x} {self.word('<|<=|>|>=')} {constants(1)}",
                lambda: f"{constants(1)} {self.word('<|>=')} {x}",
                lambda: f"{x} {between} {self.constant(kind, False)} AND {self.constant(kind, False)}",
            ]
        if kind in ("dx", "dx3"):
            like = self.word("LIKE|NOT LIKE")
            patterns = [pattern for pattern in PATTERNS if kind == "dx" or "male" not in pattern]
            forms += 2 * [
                lambda: f"{x} {like} {self.spelled(self.draw.choice(patterns), kind)}",
                lambda: f"{x} {like} {self.word('ANY|ALL')} (ARRAY['E1%', '%11%'])",
            ]
        if kind == "sex":
            forms.append(lambda: f"{x} ILIKE '%MALE'")
        if kind == "smoker":
            forms += 3 * [lambda: x]
        return self.one_of(*forms)

    def subquery_test(self, scope: list[Value], depth: int) -> str:
        if self.chance(0.45):
            x, kind = self.draw.choice(scope)
            return f"{x} {self.word('IN|NOT IN|<> ALL')} ({self.rows(depth, scope, [kind]).sql})"
        source, inner = self.source(0)
        pairs = [(a, b) for a in inner for b in scope if a.kind == b.kind]
        owners = [pair for pair in pairs if pair[0].kind == "patient"]
        pair = self.draw.choice(owners if owners and self.chance(0.7) else pairs or [(inner[0], inner[0])])
        also = self.condition(inner * 3 + scope, depth)
        rows = f"FROM {source} WHERE {pair[0].sql} = {pair[1].sql} AND {also}"
        self.is_listing &= bool(pairs)
        return self.draw.choice(
            [f"EXISTS (SELECT 1 {rows})", f"NOT EXISTS (SELECT * {rows})"] * 2
            + [f"(SELECT count(*) {rows}) = 0"]
        )

    def condition(self, scope: list[Value], depth: int) -> str:
        if self.may_misuse and self.chance(0.2):
            return f"({self.misuse(scope)})"
        if depth <= 0 or self.chance(0.35):
            return f"({self.test(scope)})"

        def part() -> str:
            return self.condition(scope, depth - 1)

        return "(%s)" % self.one_of(
            lambda: f"{part()} AND {part()}",
            lambda: f"{part()} OR {part()}",
            lambda: f"NOT {part()}",
            lambda: f"{part()} {self.word('IS NOT TRUE|IS FALSE|IS NULL')}",
            lambda: f"CASE WHEN {part()} THEN false ELSE true END",
            *3 * [lambda: self.subquery_test(scope, depth - 1)],
        )

    def value(self, scope: list[Value], kind: str, depth: int) -> str:
        columns = [value.sql for value in of_kind(scope, [kind])]
        if kind == "count" and (not columns or self.chance(0.4)):
            x, tested = self.draw.choice(scope)
            return self.one_of(
                lambda: f"CASE WHEN {self.condition(scope, depth)} THEN 1 ELSE -1 END",
                lambda: f"CASE {x} WHEN {self.constant(tested)} THEN 2 WHEN {x} THEN 0 END",
            )
        if self.chance(0.1):
            test = self.test(scope)
            return f"CASE WHEN {test} THEN {self.draw.choice(columns)} ELSE {self.constant(kind)} END"
        return self.draw.choice(columns)

    def table(self, depth: int, name: str | None) -> tuple[str, list[Value]]:
        alias = self.name()
        if name is None and depth > 0 and self.chance(0.4):
            if self.common and self.chance(0.5):
                rows = self.draw.choice(self.common)
            elif self.chance(0.4):
                body = self.rows(depth - 1, [], None)
                rows = Rows(self.name(), body.columns)
                self.common.append(rows)
                self.definitions.append(f"{rows.sql} AS {self.word('||MATERIALIZED')} ({body.sql})")
            else:
                body = self.rows(depth - 1, [], None)
                rows = Rows(f"({body.sql})", body.columns)
            return f"{rows.sql} {alias}", [Value(f"{alias}.{column}", kind) for column, kind in rows.columns]
        name = name or self.draw.choice(list(TABLES))
        words = [word.split(":") for word in TABLES[name].split()]
        return f"{name} {alias}", [Value(f"{alias}.{word[0]}", word[-1]) for word in words]

    def source(self, depth: int, names: Sequence[str] = ()) -> tuple[str, list[Value]]:
        sql, scope = self.table(depth, names[0] if names else None)
        if len(names) < 2 and self.chance(0.65):
            return sql, scope
        second, more = self.table(depth, names[1] if len(names) > 1 else None)
        pairs = [(a, b) for a in scope for b in more if a.kind == b.kind]
        keys = [pair for pair in pairs if pair[0].kind in ("patient", "number")]
        if not pairs:
            return f"{sql} CROSS JOIN {second}", scope + more
        a, b = self.draw.choice(keys if keys and self.chance(0.8) else pairs)
        also = f" AND {self.condition(scope + more, 0)}" if self.chance(0.3) else ""
        return f"{sql} {self.word('|||LEFT|RIGHT')} JOIN {second} ON {a.sql} = {b.sql}{also}", scope + more

    def aggregate(self, scope: list[Value], is_outermost: bool) -> str:
        self.is_listing = False
        x, kind = self.draw.choice(scope)
        calls = ["count(*)", f"count({x})", f"count(DISTINCT {x})", f"count(DISTINCT ({x}, {scope[0].sql}))"]
        if kind not in (*UNLISTED, "smoker") and is_outermost:
            calls += 2 * [f"min({x})", f"max({x})"]
        if kind in ("year", "score") and is_outermost:
            calls += 3 * [f"sum({x})", f"avg({x})", f"avg(DISTINCT {x})"]
        call = self.draw.choice(calls) + (f" FILTER (WHERE {self.test(scope)})" if self.chance(0.2) else "")
        return f"round({call}, {self.draw.randint(-1, 3)})" if "avg" in call and self.chance(0.5) else call

    def select(
        self,
        depth: int,
        outer: list[Value],
        kinds: list[str] | None,
        is_shown: bool = False,
        is_outermost: bool = False,
    ) -> Rows:
        needed = [
            name for name in TABLES for kind in kinds or [] if kind in TABLES[name].replace(":", " ").split()
        ]
        source, scope = self.source(depth, list(dict.fromkeys(needed)))
        shown = [value.kind for value in scope if not (is_shown and value.kind in UNLISTED)] or ["count"]
        is_grouped = self.chance(0.3)
        wanted = kinds or self.draw.choices(shown, k=self.draw.randint(0 if is_grouped else 1, 3))
        targets = [Value(self.value(scope, kind, depth), kind) for kind in wanted]
        rest = f" WHERE {self.condition(scope * 3 + outer, depth)}" if self.chance(0.75) else ""
        if is_grouped and targets:
            keys = ", ".join(str(place + 1) for place in range(len(targets)))
            rest += (
                f" GROUP BY ROLLUP ({keys})" if kinds is None and self.chance(0.1) else f" GROUP BY {keys}"
            )
        if is_grouped and self.chance(0.2):
            rest += f" HAVING {self.aggregate(scope, False)} > 1"
        if is_grouped and kinds is None:
            targets += [
                Value(self.aggregate(scope, is_outermost), "count") for _ in range(self.draw.randint(1, 2))
            ]
        elif not is_grouped and kinds is None and self.chance(0.1):
            self.is_listing = False
            targets.append(Value(f"count(*) OVER (PARTITION BY {self.draw.choice(scope).sql})", "count"))
        columns = [Value(self.name(), target.kind) for target in targets]
        listed = ", ".join(f"{target.sql} AS {column.sql}" for target, column in zip(targets, columns))
        distinct = "DISTINCT " if not is_grouped and self.chance(0.2) else ""
        return Rows(f"SELECT {distinct}{listed} FROM {source}{rest}", columns)

    def rows(
        self, depth: int, outer: list[Value], kinds: list[str] | None, is_outermost: bool = False
    ) -> Rows:
        is_set = self.chance(0.15)
        first = self.select(depth, outer, kinds, is_outermost, is_outermost and not is_set)
        if not is_set:
            return first
        second = self.select(depth, outer, [column.kind for column in first.columns])
        return Rows(
            f"({first.sql}) {self.word('UNION|UNION ALL|INTERSECT|EXCEPT')} ({second.sql})", first.columns
        )


def random_query(seed: int) -> Query:
    writer = Writer(seed)
    sql, columns = writer.rows(2, [], None, is_outermost=True)
    if writer.definitions:
        sql = f"WITH {', '.join(writer.definitions)} {sql}"
    is_sorted = writer.chance(0.5)
    if is_sorted:
        keys = [writer.word(f"{place + 1}|{column.sql}") for place, column in enumerate(columns)]
        writer.draw.shuffle(keys)
        ways = "|| DESC| NULLS FIRST| DESC NULLS LAST"
        sql += " ORDER BY " + ", ".join(key + writer.word(ways) for key in keys)
    if is_sorted and writer.chance(0.5):
        writer.is_listing = False
        sql += writer.word(" LIMIT 3| LIMIT 4 OFFSET 2| OFFSET 1| FETCH FIRST 2 ROWS WITH TIES| LIMIT 0")
    return Query(sql, writer.parameters, is_sorted, writer.is_supported, writer.is_listing)
