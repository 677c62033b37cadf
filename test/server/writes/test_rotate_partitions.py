"""The server plans each of a rotation's statements for every partition, so their number must not grow too."""

import pytest

from support.key_files import Authority
from support.rotating import Table
from testbed.harness import one

ROWS = 3000


@pytest.mark.parametrize("key", ["id", "(id / 2900)"], ids=["even", "skewed"])
def test_many_partitions_take_no_more_statements_than_one(trusted_db, tmp_path, key):
    authority, keeper = Authority(tmp_path), trusted_db.cluster.new_role("keeper")

    def statements(table, partitions):
        table.admin.execute("DROP TABLE IF EXISTS t")
        table.create(f"PARTITION BY HASH ({key})")
        for n in range(partitions):
            table.admin.execute(
                f"""CREATE TABLE t{n} PARTITION OF t FOR VALUES WITH (MODULUS {partitions}, REMAINDER {n});
                    ALTER TABLE t{n} ENABLE ROW LEVEL SECURITY"""
            )
        table.admin.execute(
            f"""GRANT SELECT, UPDATE ON t TO {keeper};
                INSERT INTO t SELECT n, 'bob', n, ibeet_encrypt_shared('bob', n)
                FROM generate_series(1, {ROWS}) n"""
        )
        with trusted_db.cluster.logging() as log:
            table.rotate("--identity", "clinic", "--batch-rows", "500")
        assert table.readable(authority, "clinic") == ROWS
        assert one(table.admin, "SELECT max(count(*)) OVER () FROM t GROUP BY xmin::text LIMIT 1") <= 500
        return sum('"t"' in line for line in log)

    with trusted_db.connect() as admin:
        authority.register(admin)
        admin.execute(f"ALTER ROLE {keeper} SET log_statement = 'all'")
        table = Table(trusted_db, admin, authority)
        table.user = keeper
        assert 0 < statements(table, 100) <= 1.25 * statements(table, 1)
