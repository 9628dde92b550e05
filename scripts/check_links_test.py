"""Runs check_links.py on a small manual that passes, and on copies with one fault each."""

import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

CHECK = Path(__file__).resolve().with_name("check_links.py")
MANUAL = {
    ".gitignore": "/built.md\n",
    "built.md": "# Not in a clone\n",
    "README.md": "[Manual](docs/README.md) ![Picture](docs/a.png) [All](docs)\n",
    "docs/README.md": "[CA](start/ca.md#the-ca-v2) [Elsewhere](https://example.org/docs/no.md)\n",
    "docs/a.png": "",
    "docs/start/ca.md": (
        "# The `CA`, v2\n## Sign\n## Sign\n[Again](#sign-1) `[code](no.md)`\n"
        "```sh\n# comment\n[code](no.md)\n```\n"
    ),
    "main.rs": "// See docs/start/ca.md#sign.\n",
}


def check(additions: dict[str, str]) -> tuple[int, str]:
    with tempfile.TemporaryDirectory() as top:
        subprocess.run(["git", "init", "--quiet", top], check=True)
        for name in MANUAL | additions:
            path = Path(top, name)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(MANUAL.get(name, "") + additions.get(name, ""))
        done = subprocess.run([sys.executable, CHECK], cwd=top, capture_output=True, text=True)
    return done.returncode, done.stderr


class CheckLinks(unittest.TestCase):
    def refuses(self, file: str, addition: str, reason: str) -> None:
        self.assertEqual(check({file: addition}), (1, f"{file}:{reason}\n"))

    def test_a_sound_manual_passes(self) -> None:
        self.assertEqual(check({}), (0, ""))

    def test_a_missing_file(self) -> None:
        self.refuses("docs/start/ca.md", "[x](../no.md)", "9: docs/no.md does not exist")
        self.refuses("README.md", "[x]: no.md", "2: no.md does not exist")

    def test_a_missing_image(self) -> None:
        self.refuses("README.md", '![x](docs/b.png "B")', "2: docs/b.png does not exist")

    def test_a_file_that_git_ignores(self) -> None:
        self.refuses("README.md", "[x](built.md)", "2: built.md does not exist")

    def test_a_missing_anchor(self) -> None:
        lacks = "docs/start/ca.md has no heading for"
        self.refuses("docs/README.md", "[x](start/ca.md#sign-2)", f"2: {lacks} #sign-2")
        self.refuses("docs/start/ca.md", "[x](#comment)", f"9: {lacks} #comment")

    def test_a_path_in_source(self) -> None:
        self.refuses("main.rs", "// See docs/ca.md.", "2: docs/ca.md does not exist")

    def test_a_page_that_the_index_lacks(self) -> None:
        reason = " this page is not in the index; add it to docs/README.md"
        self.refuses("docs/start/new.md", "# New", reason)


if __name__ == "__main__":
    unittest.main()
