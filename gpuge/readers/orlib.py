"""Reads the p-median files (pmed) of Beasley's OR-Library."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gpuge.errors import InputError
from gpuge.problem import Problem
from gpuge.readers.text import numbered_lines, parse_number, parse_whole
from gpuge.system.memory import require_memory


@dataclass(frozen=True)
class OrLibrary:
    """Line 1 is `vertices edges p`; each later line is an undirected edge `i j cost`. Costs are shortest paths."""

    path: str

    def read(self, p: int | None) -> Problem:
        """Return the problem whose costs are the shortest paths in the graph. `p` defaults to the file's."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import connected_components, dijkstra

        vertices, stated_p, edges = self._parse()
        require_memory(16 * vertices**2, f"{self.path}: the matrix of {vertices:,} vertices")
        ends = np.array(list(edges), np.int32).reshape(-1, 2).T
        graph = csr_array((list(edges.values()), tuple(ends)), shape=(vertices, vertices), dtype=np.float64)
        n_components, component = connected_components(graph, directed=False)
        if n_components > 1:
            unreached = np.argmax(component != component[0]) + 1
            raise InputError(f"{self.path}: no path joins vertex 1 to vertex {unreached}; add the missing edges")
        costs = dijkstra(graph, directed=False)
        if p is None:
            p = stated_p
        return replace(Problem.from_matrix(costs, p), name=Path(self.path).name)

    def _parse(self) -> tuple[int, int, dict[tuple[int, int], float]]:
        """Return the number of vertices, p, and the cost of each edge by its two ends, which count from 0."""
        lines = numbered_lines(self.path) or [(1, "")]
        place, words = self._three_words(*lines[0], "vertices edges p")
        vertices = parse_whole(words[0], place, "the number of vertices", 1)
        promised = parse_whole(words[1], place, "the number of edges", 0)
        p = parse_whole(words[2], place, "p", 1, vertices)
        edges = {}
        for line in lines[1:]:
            place, words = self._three_words(*line, "i j cost")
            i, j = sorted(parse_whole(word, place, "a vertex", 1, vertices) - 1 for word in words[:2])
            # The published optima hold only if the last listing of an edge counts.
            edges[i, j] = parse_number(words[2], place, "the cost", 0)
        if len(lines) - 1 != promised:
            raise InputError(
                f"{place}: the file ends after {len(lines) - 1} edges but its first line promises {promised}; "
                "download it again if it is truncated, or correct the count"
            )
        return vertices, p, edges

    def _three_words(self, number: int, line: str, form: str) -> tuple[str, list[str]]:
        """Return how messages name a line, and its three words. `form` says what they should be."""
        place = f"{self.path}, line {number}"
        words = line.split()
        if len(words) != 3:
            raise InputError(f"{place}: found {line[:40]!r}; an OR-Library file has `{form}` here")
        return place, words
