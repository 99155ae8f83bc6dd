import pytest

import gpuge
from tests.readers import keys


@pytest.fixture
def job(tmp_path, monkeypatch):
    """A function that writes tables, given as text or as data frames, and returns the arguments that read them."""
    monkeypatch.chdir(tmp_path)

    def job(costs=None, *words, **tables):
        if costs is None:
            words = ["problem=points", "p=1", *words]
        else:
            words = ["problem=matrix", "p=1", *words]
        for key, table in ({"costs": costs} | tables).items():
            if table is None:
                continue
            if not isinstance(table, str):
                table = table.to_csv(index=table.index.name is not None)
            (tmp_path / f"{key}.csv").write_bytes(table.encode())
            words.append(f"problem.{key}={key}.csv")
        return words

    return job


@pytest.fixture
def read(job):
    """A function that reads tables which raise no question, and checks that every key in a warning works."""

    def read(*given, **tables):
        words = job(*given, **tables)
        problem = keys.read(*words)
        for warning in problem.reading.warnings:
            for offered in keys.offers(warning):
                assert keys.readings(*words, *offered)
        return problem

    return read


@pytest.fixture
def ask(job):
    """A function that expects an error with a matching message, and returns every problem that its keys lead to."""

    def ask(message, *given, **tables):
        words = job(*given, **tables)
        with pytest.raises(gpuge.InputError, match=message):
            keys.read(*words)
        return list(map(keys.as_dict, keys.readings(*words)))

    return ask
