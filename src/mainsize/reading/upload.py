"""Reading a problem that came as raw files."""

from mainsize.errors import InputError
from mainsize.problem.spec import ProblemSpec
from mainsize.reading.files import Upload, confined_to
from mainsize.reading.problem_file import read_spec
from mainsize.text.messages import listing


def read_upload(upload: Upload) -> ProblemSpec:
    """Read an upload as the command line would, but with no file in reach besides its own."""
    names = [file.name.replace("\\", "/") for file in upload.files]
    problems = [name for name in names if name.lower().endswith(".toml")]
    networks = [name for name in names if name.lower().endswith((".inp", ".net"))]
    with confined_to(upload.files):
        if len(problems) == 1:
            return read_spec(
                problems[0], min_pressure=upload.min_pressure or None, good_practice=upload.good_practice
            )
        if problems or len(networks) != 1 or len(names) != 2:
            raise InputError(
                "upload one problem file (.toml) and all that it names, or one network (.inp) and one price "
                f"list; this upload has {listing('file', names) if names else 'no files'}"
            )
        if not upload.min_pressure:
            raise InputError(f"{networks[0]}: with no problem file, give min_pressure, such as 20 or 40 psi")
        (catalog,) = set(names) - set(networks)
        return read_spec(
            networks[0], catalog=catalog, min_pressure=upload.min_pressure, good_practice=upload.good_practice
        )
