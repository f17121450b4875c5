"""Checks of the tasks' functions and of boxcar.open. functions.full.test.ts runs each `check_` in an empty folder."""

import json
import os
import pickle
import subprocess
import sys
import unittest
from pathlib import Path
from typing import Any

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

import boxcar

PROJECT = Path(__file__).parents[2]
FIELD = np.exp(np.random.default_rng(1).normal(size=(12, 10, 8)))

raises = unittest.TestCase().assertRaisesRegex


def command(*words: object) -> bytes:
    return subprocess.run(["node", PROJECT / "bin/boxcar.js", *map(str, words)], check=True, capture_output=True).stdout


def check_spectrum_against_numpy() -> None:
    cube = FIELD[:8, :8]
    result = boxcar.spectrum(cube, cell_size=0.5)
    power = 4**3 * np.abs(np.fft.fftn(cube / cube.mean() - 1) / cube.size) ** 2
    numbers = np.meshgrid(*[np.fft.fftfreq(8, 1 / 8)] * 3, indexing="ij")
    shells = np.rint(np.linalg.norm(numbers, axis=0)).astype(int).ravel()
    modes = np.bincount(shells)[1:]
    assert_array_equal(result["modes"], modes)
    assert_allclose(result["power"], np.bincount(shells, power.ravel())[1:] / modes, rtol=1e-12)


def check_pdf_against_numpy_in_any_type() -> None:
    for values in [FIELD, FIELD.astype(">f4"), (5 * FIELD[0]).astype(np.int16), FIELD[::-2, 0, 0].tolist()]:
        result = boxcar.pdf(values, bins=8, min=0, max=8.0, log=False)
        assert_array_equal(result["count"], np.histogram(values, 8, (0, 8))[0])
        assert (result["edges"].dtype, result["count"].dtype) == (float, int)


def check_axes_of_any_layout_and_fields_by_name() -> None:
    reversed_copy = FIELD[::-1, :, ::-1].copy()
    for values in [FIELD, np.asfortranarray(FIELD), reversed_copy[::-1, :, ::-1]]:
        result = boxcar.slice({"other": np.zeros(FIELD.shape), "a, b": values}, field="a, b", position=2.5)
        assert_array_equal(result.products["slice.npy"], FIELD[:, :, 2])
    assert not os.listdir()


def check_products_have_the_commands_bytes() -> None:
    np.save("field.npy", FIELD)
    printed = command(
        "halos", "field.npy", "--boundary=3", "--cell-size=2", "--periodic-axes=y", "--means=value", "--out=theirs"
    )
    options: dict[str, Any] = {"boundary": 3, "cell_size": 2, "periodic": (0, 1, 0), "means": "value"}
    in_memory = boxcar.halos(FIELD, ranks=3, **options)
    assert in_memory.products.read_bytes("halos") == printed
    assert len(in_memory["halos"]) == len(in_memory["mass"]) > 3
    on_disk = boxcar.halos(Path("field.npy"), out="ours", **options)
    assert sorted(on_disk.products) == sorted(os.listdir("theirs"))
    for name in on_disk.products:
        assert Path("ours", name).read_bytes() == Path("theirs", name).read_bytes()
    assert boxcar.halos(FIELD, boundary=1e9)["mass"].shape == (0,)


def check_products_that_ranks_write_leave_nothing_behind() -> None:
    os.environ["TMPDIR"] = os.getcwd()
    result = boxcar.contour(FIELD, isovalue=4, periodic=False)
    assert not os.listdir()
    np.save("field.npy", FIELD)
    command("contour", "field.npy", "--isovalue=4", "--no-periodic", "--out=theirs")
    assert result.products["contour.vtp"] == Path("theirs/contour.vtp").read_bytes()


def check_a_saved_tree_is_an_input() -> None:
    boxcar.tree(FIELD, out="tree")
    assert boxcar.persistence("tree")["birth"][0] == FIELD.max()


def check_errors_have_boxcars_message() -> None:
    with raises(boxcar.InputError, '^pdf: there is no field "valeu"'):
        boxcar.pdf(FIELD, field="valeu")
    with raises(boxcar.InputError, "^min_cells: "):
        boxcar.halos(FIELD, min_cells=0)
    with raises(boxcar.InputError, "^nowhere: cannot read"):
        boxcar.spectrum("nowhere")
    with raises(boxcar.InputError, "^cell_size: expected finite numbers"):
        boxcar.spectrum(FIELD, cell_size=np.nan)
    for wrong, cause in [
        (FIELD * 1j, "type complex128"),
        (FIELD[:0], "has no cells"),
        (FIELD[None], r"shape \(1, 12, 10, 8\)"),
        (np.ma.masked_greater(FIELD, 2), "masked cells"),
        ({"a": FIELD, "b": FIELD[1:]}, "of one shape"),
    ]:
        with raises(boxcar.InputError, cause):
            boxcar.spectrum(wrong)  # type: ignore[arg-type]


def check_a_volume_fraction_weights_the_cells() -> None:
    fraction = np.random.default_rng(2).random(FIELD.shape)
    weighted = np.average(FIELD, weights=fraction)
    for name, given, mean in [("vfrac", None, weighted), ("open", "open", weighted), ("vfrac", "none", FIELD.mean())]:
        result = boxcar.moments({"u": FIELD, name: fraction}, field="u", volume_fraction=given, ranks=2)
        assert_allclose(result["raw"][0], mean, rtol=1e-12)


def check_units_masks_and_cell_sizes() -> None:
    from astropy import units

    assert boxcar.slice(FIELD * units.K).products["slice.npy"].unit == "K"
    assert_allclose(boxcar.projection(FIELD, cell_size=(1, 2, 3)).products["projection.npy"], 3 * FIELD.sum(2))
    with raises(boxcar.InputError, "^cell_size has the unit km"):
        boxcar.spectrum(FIELD, cell_size=2 * units.km)
    with raises(boxcar.InputError, "with field=; there are: a, b"):
        boxcar.pdf({"a": FIELD, "b": FIELD})
    out = boxcar.Output(".")
    with raises(boxcar.InputError, "masked cells"):
        out.array("m", np.ma.masked_greater(FIELD, 2))
    with raises(boxcar.InputError, "has the unit K"):
        out.array("m", FIELD * units.K)
    with raises(boxcar.InputError, "is in km"):
        out.table("t", {"r": [1] * units.km}, units={"r": "m"})


def check_a_cosmological_run() -> None:
    keys = ["analysis.tasks=pdf msd", "analysis.pdf.field=Temp", "analysis.redshifts=5.9 5.7", "amr.plot_int=1"]
    keys += ["amr.n_cell=8 8 8", "nyx.final_z=5.7", "max_step=99"]
    command("run", PROJECT / "test/run/programs/lya.inputs", *keys, "--out=run")
    run = boxcar.open("run", astropy=False)
    pdfs = run["pdf"]
    assert list(run) == ["msd", "pdf"]
    table = pdfs.at(redshift=5.9).table
    assert_allclose(table.meta["redshift"], 5.9)
    assert pdfs.at(redshift=3, nearest=True).table.meta["step"] == pdfs.steps[-1]
    with raises(KeyError, "no products at redshift 3; it has the redshifts 6.0, 5.9, .*5.7"):
        pdfs.at(redshift=3)
    assert table["low"].unit == pickle.loads(pickle.dumps(table["low"][1:])).unit == "K"
    assert not hasattr(table["low"] ** 2, "unit")
    assert table["low"].argsort().unit == ""

    plotfiles = [f"run/plt{step:05d}" for step in run["msd"].steps]
    series = boxcar.msd(plotfiles)
    assert series.products.read_bytes("msd") == run["msd"][run["msd"].steps[-1]].read_bytes("msd")
    with raises(boxcar.InputError, "in order"):
        boxcar.msd(plotfiles[::-1])

    # An offline pass has no steps.csv.
    command("analyze", *plotfiles, "analysis.tasks=slice", "analysis.slice.field=Temp", "--out=offline")
    assert boxcar.open("offline")["slice"].at(redshift=5.9)["slice.npy"].unit == "K"


def check_tables_against_astropy() -> None:
    from astropy.table import Table

    paths = [path for path in (PROJECT / "test/fixtures").rglob("*.ecsv") if b"boxcar_table" in path.read_bytes()]
    assert len(paths) > 3
    for path in paths:
        theirs = Table.read(path)
        ours = boxcar.Products({path.name: path}).table
        assert isinstance(ours, Table)
        assert json.dumps(ours.meta, sort_keys=True) == json.dumps(theirs.meta, sort_keys=True), path
        assert ours.colnames == theirs.colnames
        for name, column in theirs.columns.items():
            assert (ours[name].unit, ours[name].dtype.kind) == (column.unit, column.dtype.kind)
            assert_array_equal(ours[name], np.ma.filled(column, ""))


def check_stored_runs_open() -> None:
    for version in (1, 2):
        folder = PROJECT / f"test/fixtures/run-format-{version}"
        found = [
            f"{task}/{step:05}/{name}" for task, s in boxcar.open(folder).items() for step in s for name in s[step]
        ]
        stored = [str(path.relative_to(folder / "analysis")) for path in folder.glob("analysis/*/*/*")]
        assert found == sorted(stored) != []
    with raises(boxcar.InputError, "not a run's folder"):
        boxcar.open(".")
    with raises(boxcar.InputError, "no such folder"):
        boxcar.open("nowhere")
    boxcar.moments(FIELD, out="one")
    with raises(boxcar.InputError, "the products of one task"):
        boxcar.open("one")
    Path("run.json").write_text('{"format": 3}')
    with raises(boxcar.InputError, "this is format 3"):
        boxcar.open(".")


globals()[sys.argv[1]]()
