"""The command line, run in this process."""

import pytest

from tests.coast import call


@pytest.fixture
def gridtwin():
    """Call it with the arguments; it returns the exit code, standard output and standard error."""

    def run(*arguments):
        result = call(*arguments)
        return result.returncode, result.stdout, result.stderr

    return run
