import pytest
from mpi4py import MPI


@pytest.fixture
def folder(tmp_path):
    """The same on every rank."""
    yield MPI.COMM_WORLD.bcast(tmp_path)
    MPI.COMM_WORLD.barrier()
