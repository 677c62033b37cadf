import ctypes
import os
import sys
from collections.abc import Iterator
from pathlib import Path

import pytest

from support import clinic
from support.limited import Registry
from support.proxying import Office, Proxy
from support.studying import Cohort
from support.writing import Clinic
from testbed.harness import BUILD, ROOT, SHARED_DATA, Cluster, Database, running_cluster

# The tree's Python package over the build's library, here and in the processes that tests start.
ctypes.CDLL(str(BUILD / "core" / "c" / "libibeet.so.1"))
sys.path.append(str(ROOT / "bindings" / "python"))
os.environ |= {"PYTHONPATH": sys.path[-1], "LD_LIBRARY_PATH": str(BUILD / "core" / "c")}


@pytest.fixture(scope="session")
def cluster() -> Iterator[Cluster]:
    with running_cluster() as running:
        yield running


@pytest.fixture
def db(cluster: Cluster) -> Iterator[Database]:
    """A new database with extension ibeet alone, as on an untrusted server."""
    database = cluster.new_database()
    yield database
    database.drop()


@pytest.fixture
def trusted_db(cluster: Cluster) -> Iterator[Database]:
    """A new database with ibeet_keys too."""
    database = cluster.new_database(["ibeet", "ibeet_keys"])
    yield database
    database.drop()


@pytest.fixture(scope="session")
def shared_data() -> Path:
    if not SHARED_DATA.is_dir():
        pytest.skip("the public data sets are not in ../shared/data")
    return SHARED_DATA


@pytest.fixture(scope="session")
def clinic_template(cluster: Cluster) -> Database:
    clinic.add_analyst(cluster)
    return clinic.build(cluster)


@pytest.fixture
def clinic_db(clinic_template: Database) -> Iterator[Database]:
    """A new copy of the database of clinic.sql."""
    database = clinic.clone(clinic_template)
    yield database
    database.drop()


@pytest.fixture
def ward(db: Database, tmp_path: Path) -> Clinic:
    """The command, with an authority, on a new database."""
    return Clinic(db, tmp_path)


@pytest.fixture
def registry(ward: Clinic) -> Registry:
    """Labelled visits of ann, bob and cy in 2024 and 2025, a study without consents, and a registrar."""
    made = Registry(ward)
    made.visit(["ann", "bob", "cy"], [2024, 2025])
    return made


@pytest.fixture(scope="session")
def office(cluster: Cluster, tmp_path_factory: pytest.TempPathFactory) -> Office:
    """Its tests change nothing that another reads."""
    return Office(Clinic(cluster.new_database(), tmp_path_factory.mktemp("office")), cluster.new_database([]))


@pytest.fixture(scope="module")
def proxy(office: Office) -> Iterator[Proxy]:
    with office.proxy() as running:
        yield running


@pytest.fixture(scope="session")
def cohort(cluster: Cluster, tmp_path_factory: pytest.TempPathFactory) -> Cohort:
    """Its tests change nothing that another reads."""
    return Cohort(Clinic(cluster.new_database(), tmp_path_factory.mktemp("cohort")))
