"""Usage: check_links.py

Finds broken references to the manual in the git checkout that is the working directory:
links, images and anchors in Markdown, paths of pages in any file, and pages that the index lacks.
Links to other sites are not followed.
"""

import os
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote, urlsplit

INDEX = Path("docs/README.md")
# Its examples are broken on purpose.
OWN_TESTS = Path("scripts/check_links_test.py")

CODE_BLOCK = re.compile(r"^ *(`{3,}|~{3,}).*?^ *\1 *$", re.MULTILINE | re.DOTALL)
CODE_SPAN = re.compile(r"(`+).+?\1")
HEADING = re.compile(r"^#{1,6} +(.+)$", re.MULTILINE)
INLINE_LINK = re.compile(r"\]\(([^)\s]*)[^)]*\)")
LINK_DEFINITION = re.compile(r"^\[[^\]]+\]: +(\S+)", re.MULTILINE)
# After a slash, it is part of a URL or of some other path.
PAGE_PATH = re.compile(r"(?<![\w/-])docs/[\w/.-]+\.md(?:#[\w-]+)?")


def checkout_files() -> set[Path]:
    """The files that git tracks or would add. A link to an ignored file is broken in a clone."""
    command = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    names = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    return {path for path in map(Path, names.split("\0")) if path.is_file()}


def read(file: Path) -> str:
    return file.read_text(encoding="utf-8", errors="replace")


def prose(page: Path) -> str:
    """The page without its code blocks. Lines keep their numbers."""
    return CODE_BLOCK.sub(lambda block: "\n" * block[0].count("\n"), read(page))


def anchors(page: Path) -> set[str]:
    """The anchors that GitHub gives to the page's headings."""
    found: set[str] = set()
    for heading in HEADING.findall(prose(page)):
        words = INLINE_LINK.sub("", heading).strip().lower()
        anchor = base = re.sub(r"[^\w -]", "", words).replace(" ", "-")
        repeats = 0
        while anchor in found:
            repeats += 1
            anchor = f"{base}-{repeats}"
        found.add(anchor)
    return found


def line_of(match: re.Match[str]) -> int:
    return match.string.count("\n", 0, match.start()) + 1


def references(file: Path) -> Iterator[tuple[int, Path, str]]:
    """Each reference in the file: its line, the path from the checkout's top, and its anchor."""
    for match in PAGE_PATH.finditer(read(file)):
        path, _, anchor = match[0].partition("#")
        yield line_of(match), Path(path), anchor
    if file.suffix != ".md":
        return
    text = CODE_SPAN.sub("", prose(file))
    for match in [*INLINE_LINK.finditer(text), *LINK_DEFINITION.finditer(text)]:
        url = urlsplit(match[1])
        if not url.scheme and not url.netloc:
            target = os.path.normpath(file.parent / unquote(url.path)) if url.path else file
            yield line_of(match), Path(target), unquote(url.fragment)


def problems(files: set[Path]) -> Iterator[str]:
    directories = {directory for file in files for directory in file.parents}
    pages = {file: anchors(file) for file in files if file.suffix == ".md"}
    indexed = {INDEX}
    for file in sorted(files - {OWN_TESTS}):
        for line, target, anchor in sorted(set(references(file))):
            if target not in files and target not in directories:
                yield f"{file}:{line}: {target} does not exist"
            elif anchor and target in pages and anchor not in pages[target]:
                yield f"{file}:{line}: {target} has no heading for #{anchor}"
            if file == INDEX:
                indexed.add(target)
    for page in sorted(pages.keys() - indexed):
        if page.is_relative_to(INDEX.parent):
            yield f"{page}: this page is not in the index; add it to {INDEX}"


def main() -> int:
    found = list(problems(checkout_files()))
    for problem in found:
        print(problem, file=sys.stderr)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
