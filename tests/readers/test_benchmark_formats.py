import numpy as np
import pytest

import gpuge
from gpuge.readers.uniform import Uniform
from tests.truth import UNIFORM_OPTIMUM, matrix_of

GRAPH = "3 3 2\n1 2 1\n2 3 0\n2 1 7\n"
MATRIX = np.array([[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]])


def nodes(kind, *lines, size=None):
    head = f"NAME : t\nCOMMENT : Grötschel\nDIMENSION: {size or len(lines)}\nEDGE_WEIGHT_TYPE : {kind}\n"
    return head + "NODE_COORD_SECTION\n" + "\n".join(lines) + "\nEOF\n"


def explicit(form, numbers):
    head = f"DIMENSION : 4\nEDGE_WEIGHT_TYPE : EXPLICIT\nEDGE_WEIGHT_FORMAT : {form}\n"
    return f"{head}EDGE_WEIGHT_SECTION\n{numbers}\n"


def test_the_uniform_instance_has_its_published_optimum():
    sites = np.array([1, 2, 7, 9, 12, 17, 19, 20, 22, 23, 25, 27, 28, 29, 30, 31, 33, 34, 36, 38])
    assert Uniform().read(None).objective(sites - 1) == pytest.approx(UNIFORM_OPTIMUM, abs=1e-6)


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", " \t\n\n"])
def test_orlib_takes_shortest_paths_over_the_last_listing(write, encoding, end):
    problem = gpuge.read(write("g.txt", GRAPH.replace("\n", end).encode(encoding)))
    assert problem.p == 2
    assert matrix_of(problem).tolist() == [[0, 7, 7], [7, 0, 0], [7, 0, 0]]


def test_pmed1_has_its_published_optimum(data):
    assert gpuge.solve(gpuge.read(data / "orlib/pmed1.txt"), search="cge", runs=3).objective == 5819


@pytest.mark.parametrize(
    ("kind", "far", "rounding", "expected"),
    [
        ("EUC_2D", "2 2", "tsplib", 3),
        ("EUC_2D", "0 2.5", "tsplib", 3),
        ("EUC_2D", "2 2", "floor", 2),
        ("EUC_2D", "2 2", "none", 8**0.5),
        ("CEIL_2D", "1 1", "tsplib", 2),
        ("MAN_2D", "1 1.4", "tsplib", 2),
        ("ATT", "10 0", "tsplib", 4),
        ("ATT", "10 0", "floor", 3),
        # One and a half degrees of a 6,378.388 km radius are 166.99 km.
        ("GEO", "-1.30 0", "tsplib", 167),
        ("GEO", "0 1.30", "floor", 166),
    ],
)
def test_tsplib_distances(write, kind, far, rounding, expected):
    problem = gpuge.read(write("t.tsp", nodes(kind, "07 0 0", f"9 {far}").encode("cp1252")), p=1, rounding=rounding)
    assert matrix_of(problem).tolist() == [[0, expected], [expected, 0]]
    assert problem.sites.ids == ("07", "9")


@pytest.mark.parametrize(
    ("form", "numbers"),
    [
        ("FULL_MATRIX", "9999 1 2 3 1 9999\n4 5 2 4 9999 6 3 5 6 9999"),
        ("UPPER_ROW", "1 2 3\n4 5\n6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
    ],
)
def test_explicit_matrices(write, form, numbers):
    np.testing.assert_array_equal(matrix_of(gpuge.read(write("t.tsp", explicit(form, numbers)), p=1)), MATRIX)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("g.txt", "", "empty"),
        ("g.txt", "3 3\n", "line 1: found '3 3'"),
        ("g.txt", GRAPH[:-6], "line 3: the file ends after 2 edges"),
        ("g.txt", GRAPH + "1 3 1\n", "line 5: the file ends after 4 edges"),
        ("g.txt", GRAPH.replace("2 3 0", "2 4 0"), "line 3: a vertex is 4"),
        ("g.txt", GRAPH.replace("7", "-7"), "line 4: the cost is -7"),
        ("g.txt", GRAPH.replace("7", "nan"), "line 4: the cost is 'nan'"),
        ("g.txt", "3 1 1\n1 2 5\n", "no path joins vertex 1 to vertex 3"),
        ("t.tsp", nodes("EUC_2D", "1 0 0", size=2), "line 6: there are 1 nodes but DIMENSION is 2"),
        ("t.tsp", nodes("EUC_2D", "1 0 0", "1 1 1"), "line 7: node 1 is listed twice"),
        ("t.tsp", nodes("EUC_2D", "1 0 0", "2 1"), "line 7: found '2 1'"),
        ("t.tsp", nodes("EUC_2D", "1 0 0,5"), "line 6: a coordinate is '0,5'"),
        ("t.tsp", nodes("XRAY1", "1 0 0"), "line 4: EDGE_WEIGHT_TYPE is 'XRAY1'"),
        ("t.tsp", nodes("EUC_2D", "1 0 0") * 2, "line 8: there is text after EOF"),
        ("t.tsp", explicit("UPPER_ROW", "1 2 3"), "line 5: there are 3 costs"),
        ("t.tsp", "NAME : t\n", "no DIMENSION"),
        ("t.tsp", GRAPH, "line 1: found '3 3 2'"),
    ],
)
def test_bad_files_are_refused_with_the_place(write, name, text, message):
    with pytest.raises(gpuge.InputError, match=f"{name}.*{message}"):
        gpuge.read(write(name, text), p=1)


def test_an_absurd_size_is_refused_before_allocation(write):
    with pytest.raises(gpuge.TooLargeError, match="needs"):
        gpuge.read(write("g.txt", "900000000 1 1\n1 2 3\n"))
