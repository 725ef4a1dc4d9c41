"""The page of constants is what its script writes, and every figure on it holds in doubles, by SciPy."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

from exactquant.lloyd_max import constants
from exactquant.lloyd_max.constraint import NAMED_GRIDS

PAGE = (Path(__file__).parents[2] / "docs" / "constants.md").read_text(encoding="utf-8")
#: Each source is symmetric. These are its variance, and its mass and first moment beyond x >= 0.
SOURCES = {
    "normal": (1, stats.norm.sf, stats.norm.pdf),
    "laplace": (2, lambda x: np.exp(-x) / 2, lambda x: (1 + x) * np.exp(-x) / 2),
    "sphere(128)": (
        1 / 128,
        lambda x: stats.beta.sf((1 + x) / 2, 63.5, 63.5),
        lambda x: np.maximum(1 - x * x, 0) ** 63.5 / (127 * special.beta(0.5, 63.5)),
    ),
}


def cells(source, levels):
    """The masses and first moments of the nearest-level cells, and the error."""
    variance, tail, moment = SOURCES[source]
    ends = np.concatenate([[-700], (levels[1:] + levels[:-1]) / 2, [700]])
    masses, moments = -np.diff(np.where(ends < 0, 1 - tail(abs(ends)), tail(abs(ends)))), -np.diff(moment(abs(ends)))
    return masses, moments, variance + levels**2 @ masses - 2 * levels @ moments


def rows(source):
    return [
        line.strip("| ").split(" | ")
        for line in PAGE.splitlines()
        if re.search(f"optimize '?{re.escape(source)}", line)
    ]


def test_the_script_writes_the_page():
    assert set(constants.markdown(most_bits=2).splitlines()) <= set(PAGE.splitlines())


@pytest.mark.parametrize("source", SOURCES)
def test_each_scale_is_stationary_and_has_the_error_shown(source):
    scaled = [row for row in rows(source) if len(row) == 6]
    assert len(scaled) == 8 + 8 + 7 + 2
    for _, scale, top, mse, snr, command in scaled:
        if bits := re.search(r"--bits (\d) --uniform", command):
            grid = np.arange(2 ** int(bits[1])) - (2 ** int(bits[1]) - 1) / 2
        elif ends := re.search(r"(-\d+)\.\.(\d+)", command):
            grid = np.arange(int(ends[1]), int(ends[2]) + 1)
        else:
            grid = np.array(NAMED_GRIDS[command[-4:-1]], dtype=float)
        masses, moments, error = cells(source, float(scale) * grid)
        assert grid @ moments / (grid**2 @ masses) == pytest.approx(float(scale), rel=1e-12, abs=0)
        assert error == pytest.approx(float(mse), rel=1e-7, abs=0)
        assert float(scale) * grid[-1] == pytest.approx(float(top), rel=1e-15, abs=0)
        assert 10 * np.log10(SOURCES[source][0] / error) == pytest.approx(float(snr), abs=5e-4)


@pytest.mark.parametrize("source", SOURCES)
def test_each_lloyd_max_level_is_its_cells_mean(source):
    tables = re.findall(rf"# {re.escape(source)}, \d bits?\n([^`]*)", PAGE)
    errors = [row[1] for row in rows(source) if len(row) == 4]
    assert len(tables) == 8
    for bits, (table, mse) in enumerate(zip(tables, errors, strict=True)):
        half = np.array(table.split(","), dtype=float)
        masses, moments, error = cells(source, np.concatenate([-half[::-1], half]))
        assert (moments / masses)[2**bits :] == pytest.approx(half, rel=1e-9)
        assert error == pytest.approx(float(mse), rel=1e-7)
