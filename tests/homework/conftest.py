import pytest

from tools.homework.chapters import CHAPTERS, assignment


@pytest.fixture(scope="session")
def set_work():
    """Every chapter for two students, by the name of its files."""
    return {f"chapter-{chapter:02}": assignment(chapter, "otter", 2) for chapter in CHAPTERS}
