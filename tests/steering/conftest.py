import textwrap

import pytest
import yaml

import hepblue

DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


@pytest.fixture
def steer(tmp_path):
    """Load a steering file, given as text or data, beside other files: steer(main, a_yaml=...)."""

    def write(name, content):
        text = (
            content
            if isinstance(content, str)
            else yaml.dump(content, None, DUMPER, sort_keys=False)
        )
        (tmp_path / name).write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")

    def load(steering, **files):
        for name, content in files.items():
            write(".".join(name.rsplit("_", 1)), content)
        write("steering.yaml", steering)
        return hepblue.load(tmp_path / "steering.yaml")

    return load


@pytest.fixture
def refused(steer):
    """Like `steer`, for files that must be refused; gives the message."""

    def message(steering, **files):
        with pytest.raises(hepblue.InputError) as caught:
            steer(steering, **files)
        return str(caught.value)

    return message


@pytest.fixture
def covariance():
    """The total covariance of a combination, as quoted."""
    from hepblue.solver.covariance import Covariance

    return lambda combination: Covariance(combination).at(None)
