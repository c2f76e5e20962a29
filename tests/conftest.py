import pytest

from benchmarks import public_data


@pytest.fixture(scope="session")
def public():
    """The module that finds the public data; skips the test without it."""
    if not public_data.available():
        pytest.skip("GEDSEARCH_DATA is not set")
    return public_data
