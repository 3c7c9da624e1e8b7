from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import pytest

from clusters import SWEEP, Cluster


@pytest.fixture
def cluster(tmp_path: Path) -> Iterator[Cluster]:
    with closing(Cluster(tmp_path)) as made:
        yield made
    # pytest shows this only if the test failed.
    for server in made.servers:
        print(server.flags, server.log()[-3000:], sep="\n")
    for broker in made.brokers:
        print(broker.log()[-1000:])


@pytest.fixture(scope="session")
def local_rows(tmp_path_factory: pytest.TempPathFactory) -> str:
    """What SWEEP prints with no cluster."""
    with closing(Cluster(tmp_path_factory.mktemp("local"))) as made:
        return made.local_rows(*SWEEP)
