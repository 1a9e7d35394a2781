import pytest

from asktell_de._study.study import read_study


@pytest.fixture
def load(tmp_path):
    """Reads a study from its text. Keywords are the files beside it, with _ for the dot."""

    def load(text, **files):
        for name, content in {"study_toml": text, **files}.items():
            (tmp_path / name.replace("_", ".")).write_text(content, encoding="utf-8")
        return read_study(tmp_path / "study.toml")

    return load
