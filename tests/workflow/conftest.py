import shutil

import pytest

from feederplan.home import STATE


@pytest.fixture
def folder(quick_run, tmp_path):
    """A working directory with no results, in which the default inputs have been read before."""
    for kept in (quick_run.parents[1] / STATE).glob("*-*"):
        shutil.copytree(kept, tmp_path / STATE / kept.name)
    return tmp_path
