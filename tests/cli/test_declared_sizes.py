"""A small file that declares a large size is refused before anything of that size is made."""

import io
import json
import subprocess
import sys
import tracemalloc
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from hsic_fast.cli._read import source

MARKET = "%%MatrixMarket matrix coordinate real general\n"
WIDE = MARKET + "10 49000000 1\n1 1 1.0\n"


def npy_header(*shape):
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file := io.BytesIO(), header)
    return file.getvalue()


def npz(name):
    with zipfile.ZipFile(name, "w") as archive:
        archive.writestr("format.npy", npy_header(10**8))


def wide_npz(name):
    with open(name, "wb") as file:
        sparse.save_npz(file, sparse.coo_array((10, 49_000_000)))


def hdf5(*datasets):
    def write(name):
        with h5py.File(name, "w") as file:
            file.attrs["encoding-type"] = "anndata"
            for dataset in datasets:
                file.create_dataset(dataset, (3 * 10**7,), float)

    return write


def stata(name):
    pd.DataFrame({"x": [1.5] * 5}).to_stata(name, version=117, write_index=False)
    declared = b"<N>" + (4 * 10**7).to_bytes(4, "little")
    Path(name).write_bytes(Path(name).read_bytes().replace(b"<N>\5\0\0\0", declared))


FILES = {
    "mtx": WIDE,
    "dense mtx": MARKET.replace("coordinate", "array") + "7000 7000\n1\n",
    "npy": npy_header(10**7, 4),
    "npz": npz,
    "wide npz": wide_npz,
    "h5ad": hdf5("X", "obs/depth", "var/name"),
    "10x": hdf5("matrix/indptr"),
    "biom": hdf5("observation/matrix/data", "sample/ids"),
    "biom 1": json.dumps({"matrix_element_type": "int", "shape": [10, 49_000_000]}),
    "stata": stata,
    "parquet": lambda name: pd.DataFrame(np.zeros((10**6, 6), np.int8)).to_parquet(name),
}


@pytest.mark.parametrize("kind", FILES)
def test_with_little_memory(cli, save, monkeypatch, kind):
    if kind == "h5ad":
        pytest.importorskip("anndata")
    FILES[kind]("data.csv") if callable(FILES[kind]) else save(FILES[kind])
    monkeypatch.setattr(source, "room", lambda: 2**27)
    assert "128.0 MiB is free" in cli.error("pairwise", "data.csv")  # which loads its library
    tracemalloc.start()
    try:
        cli.error("pairwise", "data.csv")
        assert tracemalloc.get_traced_memory()[1] < 2**22
    finally:
        tracemalloc.stop()


def test_more_entries_than_lines(cli, save):
    assert "cut short" in cli.error("pairwise", save(MARKET + "9 9 99999999999\n1 1 1\n"))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
@pytest.mark.parametrize("flag", ["-v", "-d"])
def test_under_ulimit(save, flag):
    script = f'ulimit {flag} 4000000; exec "$0" -m hsic_fast test "$1" -x 1 -y 2'
    name = save(WIDE.replace("49", "10"))
    run = subprocess.run(
        ["bash", "-c", script, sys.executable, name], capture_output=True, text=True
    )
    assert run.returncode == 2 and "needs about 6.5 GiB of memory" in run.stderr
