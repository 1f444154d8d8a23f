import pytest

from tsccomets.orbits import OrbitFamily


@pytest.fixture(scope="session")
def halos():
    """The family of Howell and Campbell."""
    return OrbitFamily.halo("L2", system="sun-earth")


@pytest.fixture(scope="session")
def lunar_halos():
    return OrbitFamily.halo("L1", system="earth-moon")


@pytest.fixture(scope="session")
def lyapunovs():
    return OrbitFamily.lyapunov("L1", system="earth-moon")
