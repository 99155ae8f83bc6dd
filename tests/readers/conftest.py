import pytest

import gpuge
from tests.readers import keys


@pytest.fixture
def job(tmp_path, monkeypatch):
    """Writes tables, given as text or as data frames, and returns the command-line words that read them."""
    monkeypatch.chdir(tmp_path)

    def job(costs=None, *words, **tables):
        words = ["problem=points" if costs is None else "problem=matrix", "p=1", *words]
        for key, table in ({"costs": costs} | tables).items():
            if table is not None:
                text = table if isinstance(table, str) else table.to_csv(index=table.index.name is not None)
                (tmp_path / f"{key}.csv").write_bytes(text.encode())
                words.append(f"problem.{key}={key}.csv")
        return words

    return job


@pytest.fixture
def read(job):
    """Reads the tables with no question. Every key in a warning must work."""

    def read(*given, **tables):
        words = job(*given, **tables)
        problem = keys.read(*words)
        for offered in (offered for warning in problem.reading.warnings for offered in keys.offers(warning)):
            assert keys.readings(*words, *offered)
        return problem

    return read


@pytest.fixture
def ask(job):
    """Expects the job to stop with a message that matches, and returns every problem that its keys lead to."""

    def ask(message, *given, **tables):
        words = job(*given, **tables)
        with pytest.raises(gpuge.InputError, match=message):
            keys.read(*words)
        return list(map(keys.as_dict, keys.readings(*words)))

    return ask
