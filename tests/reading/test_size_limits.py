"""Input past the stated limits is refused, in bounded memory."""

import io
import subprocess
import sys
import zipfile

import numpy as np
import pytest

from mainsize import caps
from mainsize.epanet.model import read_network
from mainsize.errors import InputError
from mainsize.hydraulics.bounds import bounds_of
from mainsize.reading.catalog import read_catalog
from mainsize.reading.problem_file import read_spec
from mainsize.reading.read_tables import read_node_limits
from tests.reading.test_tables import workbook
from tests.samples import load, with_lines, write_problem

SHEET = "xl/worksheets/sheet1.xml"


def chain(pipes):
    junctions = "".join(f"{n} 0 1\n" for n in range(1, pipes + 1))
    links = "".join(f"{n} {n} {n + 1} 9 100 99\n" for n in range(pipes))
    return f"[OPTIONS]\nUNITS LPS\n[JUNCTIONS]\n{junctions}[RESERVOIRS]\n0 50\n[PIPES]\n{links}"


def tampered(change):
    """A small workbook whose sheet has been rewritten."""
    source, data = zipfile.ZipFile(io.BytesIO(workbook([["node", "min_head"], ["A", 1]]))), io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in source.namelist():
            archive.writestr(name, change(source.read(name)) if name == SHEET else source.read(name))
    return data.getvalue()


@pytest.mark.parametrize("name", ["town.inp", "pipes.csv", "p.toml"])
def test_a_huge_file_is_refused_in_a_process_with_little_memory(tmp_path, name):
    problem = write_problem(tmp_path)
    with (tmp_path / name).open("ab") as file:
        file.truncate(50 * 2**30)
    script = """if True:
        import resource, sys
        from mainsize.reading.problem_file import read_spec
        resource.setrlimit(resource.RLIMIT_AS, (8 * 2**30, 8 * 2**30))
        read_spec(sys.argv[1])
    """
    done = subprocess.run([sys.executable, "-c", script, problem], capture_output=True, text=True)
    assert f"{name}: too large; the limit is" in done.stderr


def test_a_file_with_no_end_is_refused(tmp_path):
    write_problem(tmp_path)
    with pytest.raises(InputError, match="too large"):
        read_spec(tmp_path / "town.inp", catalog="/dev/zero", min_pressure=20)


@pytest.mark.parametrize(
    ("make", "what"),
    [
        (lambda: "\n" * (caps.NETWORK_LINES + 1), "lines"),
        (lambda: with_lines("[PATTERNS]\n" + f"{'1 ' * 40}\n" * 125_000), "values"),
        (lambda: chain(caps.NODES), "nodes"),
        (lambda: with_lines("[PIPES]\n" + "9 A B\n" * caps.LINKS), "links"),
        (lambda: with_lines("[PATTERNS]\n" + "".join(f"{n} 1\n" for n in range(10_001))), "patterns"),
        (lambda: with_lines("[DEMANDS]\n" + "A 1\n" * 1001), "demands"),
        (lambda: with_lines("[STATUS]\n" + "1 9 Open\n" * 1001), "ranges"),
    ],
)
def test_a_network_past_a_limit_is_refused(make, what):
    with pytest.raises(InputError, match=f"too many {what}"):
        read_network(make().encode(), "town.inp")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: b"node,min_head\n" + b"A,1\n" * 250_000, "too many lines"),
        (lambda: b"node,min_head\n" + b"," * 3_000_000, "too many cells"),
        (lambda: b"node,min_head\n" + b"x" * 200_000, "not a CSV table"),
        (lambda: tampered(lambda xml: xml + b" " * 20_000_000), "unpacked: too large"),
        (lambda: tampered(lambda xml: b'<!DOCTYPE a [<!ENTITY b "c">]>' + xml), "not a readable"),
        (lambda: tampered(lambda xml: xml.replace(b'<row r="2"', b'<row r="999999999"')), "too many rows"),
    ],
)
def test_a_table_past_a_limit_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        read_node_limits(make(), "nodes")


def sizes(count):
    return "diameter,cost\n" + "".join(f"{100 + n},{n}\n" for n in range(count))


def test_too_many_sizes_are_refused(tmp_path):
    with pytest.raises(InputError, match="too many sizes"):
        read_catalog(sizes(2001).encode(), "pipes.csv")
    assert load(tmp_path, catalog=sizes(255)).choices.widest[0] == 254
    with pytest.raises(InputError, match="too many options"):
        load(tmp_path, catalog=sizes(256))
    with pytest.raises(InputError, match="too many sized pipes times options"):
        load(tmp_path, network=chain(20_000), catalog=sizes(255))


@pytest.mark.parametrize(
    ("pipes", "body", "message"),
    [
        (3, "[[loading]]\n" * 101, "too many loadings"),
        (1001, '[[loading]]\nfire_flow = 1\nhydrants = ["*"]\n' * 100, "too many loadings, hydrants and"),
        (3, '[[loading]]\nduration = "32 days"', "31 days"),
        (3, "a." * 100_000 + "a = 1", "too many parts"),
        (3, "a = " + "[" * 100_000, "deeply nested"),
    ],
    ids=["loadings", "hydrants", "duration", "key", "nesting"],
)
def test_a_problem_file_past_a_limit_is_refused(tmp_path, pipes, body, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, body, network=chain(pipes))


def test_too_many_stated_loadings_for_the_size_of_the_network_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("mainsize.caps.LOADING_ELEMENTS", 2000)
    with pytest.raises(InputError, match="loadings times nodes and links"):
        load(tmp_path, "[[loading]]\n" * 100, network=chain(10))


def test_five_thousand_hydrants_in_ten_thousand_pipes_share_one_set_of_limits(tmp_path):
    body = '[[loading]]\nfire_flow = 1\nhydrants = { patterns = ["*[02468]"] }'
    problem = load(tmp_path, body, network=chain(10_000))
    assert len(problem.loadings) == 5000
    holders = [*problem.loadings, *(each.limits for each in problem.loadings)]
    values = [value for each in holders for value in vars(each).values()]
    values += [value for bounds in bounds_of(problem) for value in bounds]
    arrays = {id(value): value.nbytes for value in values if isinstance(value, np.ndarray)}
    assert sum(arrays.values()) < 20 * 8 * 10_000
