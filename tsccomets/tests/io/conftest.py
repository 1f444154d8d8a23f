import pytest


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file whose name says nothing about its format."""

    def write(content):
        path = tmp_path / "saved.dat"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write
