import shutil

import pytest

from feederplan.home import STATE


@pytest.fixture
def folder(quick_run, tmp_path):
    """A working directory with no results, in which the default inputs have been read before."""
    for early in (quick_run.parents[1] / STATE).glob("*-*"):
        shutil.copytree(early, tmp_path / STATE / early.name)
    return tmp_path
