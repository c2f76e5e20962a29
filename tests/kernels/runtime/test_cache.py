import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from gedsearch.kernels.runtime import cache

PACKAGE = Path(cache.__file__).parents[2]
HEADER = "from gedsearch.kernels.runtime.jit import kernel, step\n"


class Copy:
    """A package of just the runtime and three tiny kernel modules, each of which calls the next."""

    def __init__(self, root):
        self.root, self.kernels = root, root / "gedsearch/kernels"
        shutil.copytree(
            PACKAGE / "kernels/runtime",
            self.kernels / "runtime",
            ignore=shutil.ignore_patterns("__pycache__"),
        )
        (self.kernels / "exact").mkdir()
        (root / "gedsearch/__init__.py").touch()
        (self.kernels / "cascade.py").write_text(
            HEADER + "from gedsearch.kernels.exact import (\n    middle,\n)\n"
            "@kernel\ndef entry():\n    return middle.value()\n"
        )
        (self.kernels / "exact/middle.py").write_text(
            HEADER + "from gedsearch.kernels.exact.leaf import leaf\n@step\ndef value():\n    return leaf()\n"
        )
        self.write_leaf(1)
        self.environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA")}
        self.environment |= {"XDG_CACHE_HOME": str(root / "user"), "PYTHONDONTWRITEBYTECODE": "1"}

    def write_leaf(self, number):
        (self.kernels / "exact/leaf.py").write_text(HEADER + f"@step\ndef leaf():\n    return {number}\n")

    def run(self, script):
        script = f"from gedsearch.kernels.runtime.cache import is_compiled\n{script}"
        command = [sys.executable, "-c", script]
        return subprocess.check_output(command, cwd=self.root, env=self.environment, text=True).split()

    def call(self):
        """Whether it was said to be compiled, its result, and whether Numba loaded it from the disk."""
        return self.run(
            "print(is_compiled()); from gedsearch.kernels.cascade import entry;"
            "print(entry(), bool(entry.stats.cache_hits))"
        )


@pytest.fixture
def copy(tmp_path):
    return Copy(tmp_path)


def test_compiled_code_is_kept_until_a_callee_in_another_package_is_edited(copy):
    assert copy.call() == ["False", "1", "False"]
    (copy.kernels / "exact/unrelated.py").write_text("")
    assert copy.call() == ["True", "1", "True"]
    copy.write_leaf(2)
    assert copy.call() == ["False", "2", "False"]


def test_loading_compiled_code_leaves_the_compiler_unloaded(copy):
    script = "import sys; from gedsearch.kernels.cascade import entry\n"
    script += "print(entry(), 'numba.np.linalg' in sys.modules)"
    assert [copy.run(script), copy.run(script)] == [["1", "True"], ["1", "False"]]


def test_nothing_counts_as_compiled_after_an_upgrade_of_the_compiler(copy):
    copy.call()
    for library in ("numba", "llvmlite"):
        record = copy.root / f"{library}-99.0.dist-info"
        record.mkdir()
        (record / "METADATA").write_text(f"Name: {library}\nVersion: 99.0\n")
        assert copy.run("print(is_compiled())") == ["False"]
        shutil.rmtree(record)
    assert copy.run("import sys; print(is_compiled(), 'numba' in sys.modules)") == ["True", "False"]


def test_the_first_place_that_can_be_written_is_used_and_kernels_run_without_any(copy):
    script = (
        "from pathlib import Path; from gedsearch.kernels.runtime.cache import cache_folder;"
        "print(cache_folder(Path('gedsearch/kernels/cascade.py')).parent.relative_to(Path.cwd()).as_posix())"
    )
    copy.environment["NUMBA_CACHE_DIR"] = "chosen"
    for place in ("chosen", "gedsearch/kernels/__pycache__", "user/gedsearch"):
        assert copy.run(script) == [place]
        # A file in the folder's place stops even the superuser.
        shutil.rmtree(copy.root / place)
        (copy.root / place).touch()
    assert copy.call() == ["False", "1", "False"]
    assert not list(copy.root.rglob("*.nbi"))


def test_a_folder_that_denies_access_is_tried_once(monkeypatch, tmp_path):
    attempts = []

    def deny(path, *_, **__):
        attempts.append(path)
        raise PermissionError(13, "Access is denied")

    with monkeypatch.context() as patch:
        patch.setattr(os, "open", deny)
        assert not cache._make_writable(tmp_path)
    assert len(attempts) == 1


def files_imported_by(source):
    """By Python's own parser, and for imports anywhere in the file."""
    for node in ast.walk(ast.parse(source.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            start = source.parents[node.level - 1] if getattr(node, "level", 0) else PACKAGE.parent
            module = getattr(node, "module", None) or ""
            for name in (module, *(f"{module}.{alias.name}" for alias in node.names)):
                yield from filter(Path.is_file, [Path(f"{start.joinpath(*name.split('.'))}.py")])


def test_the_cache_sees_every_import_of_every_kernel_module():
    sources = list((PACKAGE / "kernels").rglob("*.py"))
    for source in sources:
        assert set(files_imported_by(source)) <= cache.dependencies(source), source
    assert PACKAGE / "kernels/runtime/simd.py" in files_imported_by(PACKAGE / "kernels/exact/ascent.py")
