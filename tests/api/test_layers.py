"""The structure of the Rust code: which layer may import which, and how far a type may be spread over files."""

import re
from collections import defaultdict
from pathlib import Path

import pytest

SRC = Path(__file__).parents[2] / "src"
MOST_FILES_PER_TYPE = 3
CHIP_NAME = re.compile(r"bq_?2\d{3}", re.IGNORECASE)
COMMENT_OR_LITERAL = re.compile(
    r"""//[^\n]* | /\*.*?\*/ | \br(\#*)".*?"\1 | "(?:\\.|[^"\\])*" | '(?:\\.|[^'\\])' """, re.DOTALL | re.VERBOSE
)
FORBIDDEN = {"blocks": {"solver"}, "chips": {"solver"}}
"""Imports that the order of the layers would allow. A chip describes its physics, and never how that is solved."""


def without_comments(text):
    """Rust code without its comments and its string and character literals."""
    return COMMENT_OR_LITERAL.sub(" ", text)


def module_of(file):
    """`solver/driver.rs` is `("solver", "driver")`, and `solver/mod.rs` is `("solver",)`."""
    return tuple(part for part in file.with_suffix("").parts if part not in ("mod", "lib"))


TEXTS = {path.relative_to(SRC): path.read_text(encoding="utf-8") for path in sorted(SRC.rglob("*.rs"))}
CODE = {file: without_comments(text) for file, text in TEXTS.items()}
LAYERS = re.findall(r"\bmod (\w+);", CODE[Path("lib.rs")])


def files_of(*layers):
    return [file for file in CODE if module_of(file)[:1] in [(layer,) for layer in layers]]


def read_paths(tokens, at):
    """Expands the path that starts at `tokens[at]`, such as `a::{b, c::d}`. Returns the paths, and where it ends."""
    if tokens[at] == "{":
        paths, at = [], at + 1
        while tokens[at] != "}":
            if tokens[at] == ",":
                at += 1
            elif tokens[at] == "as":
                at += 2
            else:
                inner, at = read_paths(tokens, at)
                paths += inner
        return paths, at + 1
    if tokens[at + 1] == "::":
        rests, end = read_paths(tokens, at + 2)
        return [(tokens[at], *rest) for rest in rests], end
    return [(tokens[at],)], at + 1


def layers_named(code, module):
    """The first names of all paths in `code` that start with `crate`, `super` or `self`, taken from the crate's root.

    `module` is the module that holds the code. Paths count wherever they are, and not only in `use` declarations.
    """
    tokens = [*re.findall(r"\w+|::|\S", code), ";"]
    named, scopes, at = set(), [module], 0
    while at < len(tokens) - 1:
        if tokens[at] in ("crate", "super", "self") and tokens[at + 1] == "::":
            paths, at = read_paths(tokens, at)
            named.update(name for path in paths for name in absolute(path, scopes[-1])[:1])
            continue
        if tokens[at] == "{":
            is_module = tokens[at - 2] == "mod"
            scopes.append((*scopes[-1], tokens[at - 1]) if is_module else scopes[-1])
        elif tokens[at] == "}":
            scopes.pop()
        at += 1
    return named


def absolute(path, module):
    for name in path:
        module = {"crate": (), "super": module[:-1], "self": module}.get(name, (*module, name))
    return module


def implemented_types(code):
    """The types that have an inherent `impl` block in `code`. Implementations of traits are left out."""
    for header in re.findall(r"^\s*impl\b([^{;]*)\{", code, re.MULTILINE):
        header = re.split(r"\bwhere\b", header)[0].replace("->", "")
        while re.search(r"<[^<>]*>", header):
            header = re.sub(r"<[^<>]*>", " ", header)
        if not re.search(r"\bfor\b", header):
            yield re.findall(r"\w+", header)[-1]


def definition_of(name, file):
    """Several chips have a type of the same name, so this finds the definition that is nearest to `file`."""
    candidates = [other for other, code in CODE.items() if re.search(rf"\b(struct|enum|type|trait) {name}\b", code)]

    def nearness(other):
        return other == file, len(set(other.parents) & set(file.parents))

    return max(candidates, key=nearness, default=file.parent)


def test_every_file_belongs_to_a_layer():
    assert set(CODE) - set(files_of(*LAYERS)) == {Path("lib.rs")}


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_the_layers_before_it(layer):
    allowed = set(LAYERS[: LAYERS.index(layer) + 1]) - FORBIDDEN.get(layer, set())
    wrong = {str(file): layers_named(CODE[file], module_of(file)) - allowed for file in files_of(layer)}
    assert {file: names for file, names in wrong.items() if names} == {}


def test_the_design_layer_knows_no_chip():
    assert LAYERS.index("design") < LAYERS.index("chips")
    assert [str(file) for file in files_of("design") if CHIP_NAME.search(CODE[file])] == []


def test_the_solver_and_the_model_name_no_chip_even_in_a_comment():
    assert [str(file) for file in files_of("solver", "model") if CHIP_NAME.search(TEXTS[file])] == []


def test_only_the_bindings_use_python():
    others = [file for file in CODE if file not in files_of("python")]
    assert [str(file) for file in others if re.search(r"\b(pyo3|numpy)\b", CODE[file])] == []


def test_no_type_is_implemented_in_more_than_three_files():
    files = defaultdict(list)
    for file, code in CODE.items():
        for name in set(implemented_types(code)):
            files[f"{name} of {definition_of(name, file)}"].append(file.name)
    assert {name: spread for name, spread in files.items() if len(spread) > MOST_FILES_PER_TYPE} == {}


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("use crate::solver::Run;", {"solver"}),
        ("use crate::{model::{Chip, Mode as M}, solver, design::*};", {"model", "solver", "design"}),
        ("use super::Loop;", {"blocks"}),
        ("use super::super::solver::Run;", {"solver"}),
        ("use super::{super::{solver, model}, Loop};", {"solver", "model", "blocks"}),
        ("fn f() { $crate::solver::run::<u8>(); }", {"solver"}),
        ("mod tests { use super::super::Loop; } use super::super::model;", {"blocks", "model"}),
        ("use crate::*;", {"*"}),
        ('pub(crate) const A: &str = "crate::solver {"; // crate::chips', set()),
    ],
)
def test_imports_are_found_in_every_form(code, expected):
    assert layers_named(without_comments(code), ("blocks", "buck")) == expected


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("impl<C: Chip> Run<'_, C> {", ["Run"]),
        ("impl<F: Fn(f64) -> Option<f64>> super::Root<F>\nwhere\n    for<'a> F: Copy,\n{", ["Root"]),
        ("impl<C: Chip> Clone for State<C> {", []),
    ],
)
def test_only_inherent_impl_blocks_count(code, expected):
    assert list(implemented_types(code)) == expected
