"""The code explains itself, and its examples are true."""

import ast
import doctest
import importlib

import pytest

from sir_xl import solver
from tests.support.tools import PROJECT

SOURCES = sorted((PROJECT / "sir_xl").rglob("*.py"))


def module_name(path):
    return ".".join(path.relative_to(PROJECT).with_suffix("").parts).removesuffix(".__init__")


WITH_EXAMPLES = [module_name(path) for path in SOURCES if ">>> " in path.read_text("utf-8")]


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_examples_give_what_they_show(name):
    failed, attempted = doctest.testmod(importlib.import_module(name))
    assert attempted
    assert not failed


@pytest.mark.parametrize("name", solver.__all__)
def test_each_export_has_an_example(name):
    assert ">>> " in getattr(solver, name).__doc__


def test_each_module_and_each_public_function_and_class_says_what_it_does():
    unexplained = []
    for path in SOURCES:
        module = ast.parse(path.read_text("utf-8"))
        if not ast.get_docstring(module):
            unexplained.append(module_name(path))
        for node in module.body:
            is_definition = isinstance(node, ast.FunctionDef | ast.ClassDef)
            if is_definition and not node.name.startswith("_") and not ast.get_docstring(node):
                unexplained.append(f"{module_name(path)}.{node.name}")
    assert not unexplained
