#!/usr/bin/env python3
"""Usage: freeze_public_items.py CHECKOUT >FILE

Prints a Rust module that uses every public item of the checkout's libraries, by its path and with
its signature. The module compiles only against libraries that still have all of them.
See docs/develop/old-and-new.md.

Anything that this script cannot put into Rust stops it, so that no item goes unchecked.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

Json = Any

# rustdoc's JSON changes between versions of Rust. This is the one of Rust 1.95.
FORMAT_VERSION = 57
# Only rustdoc gets the variable, since build scripts watch it and everything would be rebuilt.
RUSTDOC = """#!/bin/sh
RUSTC_BOOTSTRAP=1 exec rustdoc -Z unstable-options --output-format json --document-hidden-items "$@"
"""
TEST_CRATES = {"sshca_tests", "sshca_public_items"}
# rustdoc says where an outside item is defined, which is often a private module.
OUTSIDE_MODULES = {
    "clap_builder": "clap",
    "clap_complete": "clap_complete",
    "core::sync::atomic": "std::sync::atomic",
    "http": "ureq::http",
    "serde_core::de": "serde::de",
    "serde_core::ser": "serde::ser",
    "std::os::fd": "std::os::fd",
    "std::os::unix::net": "std::os::unix::net",
}
# These need no path. Modules such as std::io have a `Result` of their own.
PRELUDE = re.compile(r"(core|alloc)::(boxed|clone|default|marker|option|result|string|vec)::\w+")
# Traits that a program cannot name, or gains nothing from.
SKIPPED_TRAITS = {"Drop", "StructuralPartialEq", "TrivialClone"}


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    crates = describe_libraries(Path(sys.argv[1]))
    paths: dict[str, str] = {}
    for crate in crates:
        for path, item, _ in public_items(crate):
            if described := crate["paths"].get(str(item["id"])):
                paths.setdefault("::".join(described["path"]), path)
    print("// Written by scripts/freeze_public_items.py. Never edit it: it is what was released.")
    print("\nuse crate::{any, holds};")
    for crate in crates:
        for path, item, features in public_items(crate):
            print(f"\n{gate(features)}const _: () = {{\n    use {path} as It;")
            for line in Client(crate, paths).use_item(path, item):
                print("   ", re.sub(rf"\b{path}\b", "It", line))
            print("};")


def describe_libraries(checkout: Path) -> list[Json]:
    def cargo(*arguments: str, **variables: str) -> bytes:
        command = ["cargo", *arguments, "--locked", "--no-deps"]
        return subprocess.check_output(command, cwd=checkout, env=os.environ | variables)

    with tempfile.TemporaryDirectory() as scratch:
        rustdoc = Path(scratch, "rustdoc")
        rustdoc.write_text(RUSTDOC)
        rustdoc.chmod(0o755)
        cargo("doc", "--workspace", "--lib", "--all-features", RUSTDOC=str(rustdoc))
    metadata = json.loads(cargo("metadata", "--format-version=1"))
    targets = [target for package in metadata["packages"] for target in package["targets"]]
    names = {target["name"] for target in targets if target["kind"] == ["lib"]} - TEST_CRATES
    files = [Path(metadata["target_directory"], "doc", f"{name}.json") for name in sorted(names)]
    crates = [json.loads(file.read_bytes()) for file in files]
    if any(crate["format_version"] != FORMAT_VERSION for crate in crates):
        sys.exit("error: rustdoc's JSON has changed. Review this script, then set FORMAT_VERSION.")
    return crates


def public_items(crate: Json) -> Iterator[tuple[str, Json, list[str]]]:
    """Each path that the crate exports, with its item and the client's features that it needs."""

    def walk(path: str, module: Json, outer: list[str]) -> Iterator[tuple[str, Json, list[str]]]:
        for member in module["inner"]["module"]["items"]:
            item = crate["index"][str(member)]
            name, features = item["name"], outer + features_of(item)
            if export := item["inner"].get("use"):
                if export["is_glob"]:
                    yield from walk(path, crate["index"][str(export["id"])], features)
                    continue
                name, item = export["name"], crate["index"].get(str(export["id"]), item)
            yield f"{path}::{name}", item, features
            if "module" in item["inner"]:
                yield from walk(f"{path}::{name}", item, features)

    root = crate["index"][str(crate["root"])]
    return walk(root["name"], root, [root["name"].replace("_", "-")])


def features_of(item: Json) -> list[str]:
    return re.findall(r'name: \\"feature\\", value: Some\(\\"([\w-]+)', json.dumps(item["attrs"]))


def is_promised(block: Json) -> bool:
    """Whether this is the impl of a trait that a program can depend on."""
    if not block["trait"] or block["blanket_impl"] or block["is_negative"]:
        return False
    if block["is_synthetic"]:
        return block["trait"]["path"] in ("Send", "Sync")
    return block["trait"]["path"] not in SKIPPED_TRAITS


def gate(features: list[str]) -> str:
    return "".join(f'#[cfg(feature = "{feature}")] ' for feature in features)


def tagged(value: Json) -> tuple[str, Json]:
    """The variant and the contents of one of rustdoc's enums."""
    return (value, None) if isinstance(value, str) else next(iter(value.items()))


def angled(parts: list[str]) -> str:
    return f"<{', '.join(parts)}>" if parts else ""


class Client:
    """Writes the Rust that uses the items of one crate."""

    def __init__(self, crate: Json, public_paths: dict[str, str]) -> None:
        self.crate = crate
        self.public_paths = public_paths
        self.self_type = "Self"

    def item(self, number: int) -> Json:
        return self.crate["index"][str(number)]

    def use_item(self, path: str, item: Json) -> Iterator[str]:
        kind, inner = tagged(item["inner"])
        match kind:
            case "module":
                pass
            case "use":
                yield f"fn same(it: {path}) -> {self.path_of(inner['id'])} {{ it }}"
            case "constant":
                yield f"const _: {self.type(inner['type'])} = {path};"
            case "type_alias":
                yield f"fn same(it: {path}) -> {self.type(inner['type'])} {{ it }}"
            case "function":
                yield self.call(path, item, [])
            case "trait":
                yield from self.use_trait(path, inner)
            case "struct" | "enum":
                yield from self.use_type(path, kind, item)
            case _:
                sys.exit(f"error: cannot freeze the {kind} {path}")

    def use_type(self, path: str, kind: str, item: Json) -> Iterator[str]:
        inner = item["inner"][kind]
        parameters, clause = self.generics([inner["generics"]])
        whole = path + angled([parameter["name"] for parameter in inner["generics"]["params"]])
        self.self_type = whole
        variants = [self.item(variant) for variant in inner.get("variants", [])]
        shapes = {f"{path}::{it['name']}": it for it in variants} or {path: item}
        yield f"fn shape_of{parameters}(it: {whole}){clause} {{"
        for name, shape in shapes.items():
            yield f"    {self.use_shape(name, shape)}"
        if kind == "enum" and "non_exhaustive" not in item["attrs"]:
            yield f"    match it {{ {' | '.join(f'{name} {{ .. }}' for name in shapes)} => {{}} }}"
        yield "}"
        blocks = [self.item(block)["inner"]["impl"] for block in inner["impls"]]
        yield from self.use_traits_of([block for block in blocks if is_promised(block)])
        for block in blocks:
            if not block["trait"]:
                yield from self.use_members(block)

    def use_shape(self, name: str, item: Json) -> str:
        """Reads each field of a struct or variant, and builds it anew if a program can."""
        shape = tagged(item["inner"])[1]["kind"]
        fields, all_public = self.fields(shape)
        reads = [f"holds::<{held}>(&raw const *f_{field});" for field, held in fields.items()]
        pattern = "".join(f"{field}: f_{field}, " for field in fields)
        if all_public and "non_exhaustive" not in item["attrs"]:
            match tagged(shape):
                case _, None:
                    value = name
                case "tuple", _:
                    value = f"{name}({', '.join('any()' for _ in fields)})"
                case _:
                    value = f"{name} {{ {', '.join(f'{field}: any()' for field in fields)} }}"
            reads.append(f"let _: {self.self_type} = {value};")
        return f"if let {name} {{ {pattern}.. }} = &it {{ {' '.join(reads)} }}"

    def fields(self, shape: Json) -> tuple[dict[str, str], bool]:
        """The public fields' types by name, and whether there are no other fields."""
        match tagged(shape):
            case _, None:
                numbers, all_public = [], True
            case "tuple", numbers:
                all_public = None not in numbers
            case _, named:
                numbers, all_public = named["fields"], not named["has_stripped_fields"]
        fields = [self.item(number) for number in numbers if number is not None]
        return {it["name"]: self.type(it["inner"]["struct_field"]) for it in fields}, all_public

    def use_traits_of(self, blocks: list[Json]) -> Iterator[str]:
        conditions: dict[str, list[str]] = {}
        for block in blocks:
            self.self_type = self.type(block["for"])
            types = [
                f"{member['name']} = {self.type(member['inner']['assoc_type']['type'])}"
                for member in map(self.item, block["items"])
                if "assoc_type" in member["inner"]
            ]
            bound = self.path(block["trait"], types)
            parameters, clause = self.generics([block["generics"]])
            names = angled([parameter["name"] for parameter in block["generics"]["params"]])
            # Any lifetime will do where the impl names none.
            name, bound = (
                re.sub(r"&(?!')", "&'static ", it).replace("'_", "'static")
                for it in (self.self_type, bound)
            )
            # The compiler checks a `where` without parameters, and takes any other on trust.
            if names:
                yield (
                    f"{{ trait Has{parameters}: {bound}{clause} {{}} "
                    f"impl{parameters} Has{names} for {name}{clause} {{}} }}"
                )
            else:
                conditions.setdefault(name, []).append(bound)
        for name, bounds in conditions.items():
            yield f"{{ fn has() where {name}: {' + '.join(bounds)} {{}} }}"

    def use_members(self, block: Json) -> Iterator[str]:
        self.self_type = self.type(block["for"])
        for member in map(self.item, block["items"]):
            needs = gate(features_of(member))
            path = f"<{self.self_type}>::{member['name']}"
            if constant := member["inner"].get("assoc_const"):
                yield f"{needs}const _: {self.type(constant['type'])} = {path};"
            else:
                yield needs + self.call(path, member, [block["generics"]])

    def use_trait(self, path: str, trait: Json) -> Iterator[str]:
        methods = [self.item(member) for member in trait["items"]]
        yield "struct Own;"
        self.self_type = "Own"
        yield f"impl {path} for Own {{"
        for method in methods:
            if not method["inner"]["function"]["has_body"]:
                yield f"    {self.signature(method, [], 'self')} {{ any() }}"
        yield "}"
        for method in methods:
            yield self.call(f"<Own as {path}>::{method['name']}", method, [])
        if trait["is_dyn_compatible"]:
            yield f"fn as_object(_: &dyn {path}) {{}}"
        if trait["bounds"]:
            yield f"fn implies(it: impl {path}) -> impl {self.bounds(trait['bounds'])} {{ it }}"

    def call(self, path: str, item: Json, outer: list[Json]) -> str:
        """A function with the item's signature, which passes its arguments on to the item."""
        function = item["inner"]["function"]
        parameters = [(*tagged(it["kind"]), it["name"]) for it in function["generics"]["params"]]
        named = [
            name
            for kind, it, name in parameters
            if kind != "lifetime" and not it.get("is_synthetic")
        ]
        inputs = function["sig"]["inputs"]
        arguments = ["this" if it[0] == "self" else f"a{n}" for n, it in enumerate(inputs)]
        body = f"{path}{'::' if named else ''}{angled(named)}({', '.join(arguments)})"
        wait = ".await" if function["header"]["is_async"] else ""
        return f"{self.signature(item, outer, 'this')} {{ {body}{wait} }}"

    def signature(self, item: Json, outer: list[Json], receiver: str) -> str:
        function = item["inner"]["function"]
        inputs, output = function["sig"]["inputs"], function["sig"]["output"]
        arguments = [
            f"{receiver if name == 'self' else f'a{n}'}: {self.type(held)}"
            for n, (name, held) in enumerate(inputs)
        ]
        result = f" -> {self.type(output)}" if output else ""
        lifetimes = []
        # Outside a method, the result's elided lifetimes no longer mean that of `&self`.
        if arguments and re.match(r"this: &(?!')", arguments[0]):
            tied = re.sub(r"&(?!')", "&'this ", result).replace("'_", "'this")
            if tied != result:
                lifetimes, result = ["'this"], tied
                arguments[0] = arguments[0].replace("&", "&'this ", 1)
        parameters, clause = self.generics([*outer, function["generics"]], lifetimes)
        words = "".join(
            f"{word} " for word in ("const", "async") if function["header"][f"is_{word}"]
        )
        return f"{words}fn {item['name']}{parameters}({', '.join(arguments)}){result}{clause}"

    def generics(self, lists: list[Json], lifetimes: list[str] | None = None) -> tuple[str, str]:
        """The parameters in angle brackets, and the `where` clause."""
        lifetimes, others, conditions = list(lifetimes or []), [], []
        for generics in lists:
            for parameter in generics["params"]:
                name = parameter["name"]
                match tagged(parameter["kind"]):
                    case "lifetime", details:
                        lifetimes.append(name)
                        conditions += [f"{name}: {other}" for other in details["outlives"]]
                    case "const", details:
                        others.append(f"const {name}: {self.type(details['type'])}")
                    case _, details if not details["is_synthetic"]:
                        others.append(name)
                        if details["bounds"]:
                            conditions.append(f"{name}: {self.bounds(details['bounds'])}")
            for predicate in generics["where_predicates"]:
                bound = predicate["bound_predicate"]
                conditions.append(f"{self.type(bound['type'])}: {self.bounds(bound['bounds'])}")
        return angled(lifetimes + others), f" where {', '.join(conditions)}" if conditions else ""

    def bounds(self, bounds: list[Json]) -> str:
        parts = []
        for bound in bounds:
            match tagged(bound):
                case "trait_bound", details:
                    parts.append(
                        ("?" if details["modifier"] == "maybe" else "") + self.trait(details)
                    )
                case "outlives", lifetime:
                    parts.append(lifetime)
                case "use", captured:
                    parts.append(f"use<{', '.join(tagged(it)[1] for it in captured)}>")
        return " + ".join(parts)

    def trait(self, bound: Json) -> str:
        lifetimes = angled([parameter["name"] for parameter in bound["generic_params"]])
        return (f"for{lifetimes} " if lifetimes else "") + self.path(bound["trait"])

    def type(self, value: Json) -> str:
        match tagged(value):
            case "resolved_path", path:
                return self.path(path)
            case "generic", "Self":
                return self.self_type
            case "primitive", "never":
                return "!"
            case (("generic" | "primitive"), name):
                return str(name)
            case "tuple", parts:
                return f"({', '.join(map(self.type, parts))}{',' if len(parts) == 1 else ''})"
            case "slice", element:
                return f"[{self.type(element)}]"
            case "array", array:
                return f"[{self.type(array['type'])}; {array['len']}]"
            case "impl_trait", bounds:
                return f"impl {self.bounds(bounds)}"
            case "dyn_trait", dyn:
                parts = [*map(self.trait, dyn["traits"]), *filter(None, [dyn["lifetime"]])]
                return f"(dyn {' + '.join(parts)})"
            case "borrowed_ref", reference:
                lifetime = f"{reference['lifetime']} " if reference["lifetime"] else ""
                mutable = "mut " if reference["is_mutable"] else ""
                return f"&{lifetime}{mutable}{self.type(reference['type'])}"
            case "qualified_path", path:
                return f"{self.type(path['self_type'])}::{path['name']}"
        sys.exit(f"error: cannot freeze the type {value}")

    def path(self, path: Json, more: list[str] | None = None) -> str:
        name, parts = self.path_of(path["id"]), []
        match tagged(path["args"] or "none"):
            case "parenthesized", call:
                result = f" -> {self.type(call['output'])}" if call["output"] else ""
                return f"{name}({', '.join(map(self.type, call['inputs']))}){result}"
            case "angle_bracketed", arguments:
                for kind, it in map(tagged, arguments["args"]):
                    parts.append(
                        self.type(it) if kind == "type" else it["expr"] if kind == "const" else it
                    )
                for it in arguments["constraints"]:
                    parts.append(f"{it['name']} = {self.type(it['binding']['equality']['type'])}")
        return name + angled(parts + (more or []))

    def path_of(self, number: int) -> str:
        """The path by which a program names an item."""
        parts: list[str] = self.crate["paths"][str(number)]["path"]
        defined = "::".join(parts)
        if defined in self.public_paths:
            return self.public_paths[defined]
        if parts[0].startswith("sshca_"):
            sys.exit(f"error: {defined} is part of a public signature, but is not exported")
        if PRELUDE.fullmatch(defined):
            return parts[-1]
        for private, public in OUTSIDE_MODULES.items():
            if defined.startswith(f"{private}::"):
                return f"{public}::{parts[-1]}"
        if parts[0] in ("core", "alloc", "std"):
            return f"std::{parts[1]}::{parts[-1]}"
        return f"{parts[0]}::{parts[-1]}"


if __name__ == "__main__":
    main()
