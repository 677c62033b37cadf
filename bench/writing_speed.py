"""Loading, and consent against release 1.0."""

from collections.abc import Iterator

from report import Figure
from workbench import CODES, GRANTED, OWNERS, ROWS, Workbench, best, groups, released

RELEASE_1_0 = "22671fd"


def loading(bench: Workbench) -> Iterator[Figure]:
    for name, owners, what in [("one", 1, "one owner"), ("many", OWNERS, "10,000 owners")]:
        file = bench.write_csv(name, ROWS, owners, CODES)
        load, copy = best(lambda: bench.load(name, file), lambda: bench.copy(f"plain_{name}", file), rounds=3)
        yield Figure(f"`ibeet load`, {what}", "`\\copy`", load, copy, 5)
    wide = bench.widen(bench.folder / "one.csv")
    load, copy = best(
        lambda: bench.load("wide", wide, "--keep", "encounter,day,note"),
        lambda: bench.copy("wide", wide),
        rounds=3,
    )
    yield Figure("`ibeet load`, one owner, five columns", "`\\copy`", load, copy, 5)
    few, many = (
        bench.load_watched("owned", bench.write_csv("owned", ROWS, owners, CODES))[1]
        for owners in [OWNERS, 10 * OWNERS]
    )
    yield Figure("Memory of `ibeet load`, 100,000 owners", "10,000 owners", many, few, unit="MB")


def consenting(bench: Workbench) -> Iterator[Figure]:
    with released(bench, RELEASE_1_0, has_study=False) as old:
        keys, old_keys = bench.extract(OWNERS), old.extract(OWNERS)
        now, before = best(lambda: bench.grant(keys), lambda: old.grant(old_keys), rounds=3)
        yield Figure("`ibeet grant`, 10,000 owners, sealed", "release 1.0", now, before, 0.5)
        for each in [bench, old]:
            each.load("many", each.write_csv("many", ROWS, OWNERS, CODES))
            each.settle()
        now, before = best(*(each.query(groups(GRANTED, "many"), CODES) for each in [bench, old]))
        yield Figure("GROUP BY, 10,000 owners, no refresh", "release 1.0", now, before, 1.5)
