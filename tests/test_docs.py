"""Runs every example in the README and docs/. A page's examples run in order, in an empty directory.

`console` blocks hold `$ command` lines and their output; `pycon` blocks are doctests. In both, `...`
stands for any text. `sh` blocks are for what cannot run inside a test: installing, and the benchmarks.
"""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
by_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def run_commands(block):
    """A command goes on past a line that ends in a backslash, and through a here-document that ends in EOF."""
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for example in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
        command = re.match(r"[^\n]*<<'?EOF'?[^\n]*\n.*?^EOF\n|(?:[^\n]*\\\n)*[^\n]*\n", example, re.M | re.S)[0]
        output = subprocess.run(
            ["bash", "-c", command], env=environment, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
        ).stdout
        assert "Traceback" not in output, output
        assert doctest.OutputChecker().check_output(example[len(command) :], output, FLAGS), f"$ {command}{output}"


@by_page
def test_examples_print_what_the_page_says(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, block in blocks(page):
        assert language in ("console", "pycon", "sh", "text", "json", "math", "latex", "sql", "c")
        if language == "console":
            run_commands(block)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(block, names, page.name, None, None)
            assert doctest.DocTestRunner(optionflags=FLAGS, verbose=False).run(test, clear_globs=False).failed == 0
            names = test.globs


@by_page
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`|\$[^$]*\$", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", prose):
        assert (page.parent / target).exists(), target
