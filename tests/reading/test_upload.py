"""Raw files are read as on the command line, and can name nothing but one another."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mainsize.errors import InputError
from mainsize.examples.library import example_files
from mainsize.reading.files import Upload, UploadedFile
from mainsize.reading.problem_file import read_spec
from mainsize.reading.upload import read_upload
from tests.commands import example

FILES = example_files("two-reservoir")


def upload(files, min_pressure=""):
    return Upload(tuple(UploadedFile(*file) for file in files.items()), min_pressure)


def naming(catalog):
    problem = f"network = 'network.inp'\ncatalog = '{catalog}'\n[limits]\nmin_pressure = 20\n"
    return upload(FILES | {"problem.toml": problem.encode()})


def test_an_upload_is_the_problem_that_its_folder_is(tmp_path):
    assert read_upload(upload(example_files("pumped-town"))) == read_spec(example("pumped-town", tmp_path))


def test_a_network_and_a_price_list_need_only_a_pressure(tmp_path):
    folder, two = example("two-reservoir", tmp_path).parent, FILES.copy()
    del two["problem.toml"]
    on_disk = read_spec(folder / "network.inp", catalog=folder / "catalog.csv", min_pressure="40 psi")
    assert read_upload(upload(two, "40 psi")) == on_disk
    with pytest.raises(InputError, match="give min_pressure"):
        read_upload(upload(two))


@pytest.mark.parametrize("written", ["prices/catalog.csv", r"prices\Catalog.CSV", "./catalog.csv"])
def test_a_file_is_found_though_its_folder_was_not_sent(written):
    assert len(read_upload(naming(written)).rules.catalog.sizes) == 14


@pytest.mark.parametrize(
    "path",
    [
        "../catalog.csv",
        "a/../../catalog.csv",
        r"..\catalog.csv",
        "/catalog.csv",
        r"C:\catalog.csv",
        "C:c.csv",
    ],
)
def test_a_path_that_leaves_the_upload_is_refused(path):
    for leaving in (naming(path), upload(FILES | {path: b""})):
        with pytest.raises(InputError, match="leaves the upload"):
            read_upload(leaving)


def test_a_file_on_the_servers_disk_is_neither_read_nor_hinted_at(tmp_path, monkeypatch):
    (tmp_path / "private.csv").write_bytes(FILES["catalog.csv"])
    monkeypatch.chdir(tmp_path)
    for written in ("private.csv", "privat.csv", tmp_path / "private.csv"):
        with pytest.raises(InputError, match=r"not among the uploaded|leaves the upload") as caught:
            read_upload(naming(written))
        assert 'mean "private.csv"' not in str(caught.value)
    assert read_spec(example("two-reservoir", tmp_path / "after")).network == FILES["network.inp"]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({}, "has no files"),
        (FILES | {"second.toml": b""}, "one problem file"),
        (FILES | {"./catalog.csv": b""}, "two files named"),
        (FILES | {"nul\0": b""}, "not the name of a file"),
        (FILES | {f"{number}.csv": b"" for number in range(198)}, "too many files"),
    ],
)
def test_an_upload_that_is_not_one_problem_is_refused(files, message):
    with pytest.raises(InputError, match=message):
        read_upload(upload(files))


@given(
    st.lists(st.sampled_from(["..", ".", "/", "\\", "a", "C:", " ", "catalog.csv"]), max_size=6).map("".join)
)
def test_any_path_gives_the_uploaded_file_or_a_plain_error(path):
    try:
        catalog = read_upload(naming(path)).rules.catalog
    except InputError as error:
        assert str(error).startswith("problem.toml")
    else:
        assert path.rstrip("./\\ ").endswith("catalog.csv")
        assert len(catalog.sizes) == 14
