"""Small models for the reader's tests."""

from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from opendssdirect import dss

from feeders.formats.opendss.building import build
from feeders.formats.opendss.folder import ModelFolder
from feeders.formats.opendss.model import Findings
from feeders.formats.opendss.script import read_script

CIRCUIT = """New Circuit.small bus1=sub basekv=12.47 pu=1.02 mvasc3=200 mvasc1=210
New LineCode.three nphases=3 units=km rmatrix=[.29|.10 .30|.09 .10 .28] xmatrix=[.65|.31 .63|.26 .24 .66]
~ cmatrix=[10|-3 9|-1 -1 9]
New Line.trunk bus1=sub bus2=a linecode=three length=4 units=km
"""
NEXT_ROW = CIRCUIT.count("\n") + 1


def write(folder, files):
    for name, content in files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())


def read(folder, script, files=None):
    """Reads `script` as the master file, after CIRCUIT."""
    write(folder, {"master.dss": CIRCUIT + script, **(files or {})})
    return read_here(folder / "master.dss", folder)


def read_here(master, root=None):
    """What the child process does, without the second that it takes to start one."""
    master = master.resolve()
    folder, findings = ModelFolder(master, root), Findings()
    with TemporaryDirectory() as scratch, chdir(scratch):
        dss.Basic.AllowChangeDir(False)
        dss(f'clear\nset defaultbasefrequency=60 datapath="{scratch}"')
        model = read_script(master, folder, Path(scratch), findings)
        return build(model, master, folder, findings, lambda origin: None)


def by_name(records):
    return {record.name: record for record in records}
