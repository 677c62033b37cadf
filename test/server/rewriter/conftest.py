import pytest

from support.studying import Cohort
from support.writing import Clinic
from testbed.harness import Cluster


@pytest.fixture(scope="session")
def cohort(cluster: Cluster, tmp_path_factory: pytest.TempPathFactory) -> Cohort:
    """Its tests change nothing that another reads."""
    return Cohort(Clinic(cluster.new_database(), tmp_path_factory.mktemp("cohort")))
