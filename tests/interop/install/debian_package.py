"""Building the Debian package from a clean copy of the tree."""

import shutil
import subprocess

from harness import ROOT


def run(*command, **options):
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
                          check=False, **options)
    assert done.returncode == 0, done.stdout[-4000:]
    return done.stdout


def build_package(folder):
    """Returns the package's file, which is in `folder`."""
    source = folder / "source"
    shutil.copytree(ROOT, source, ignore=lambda at, names: [
        name for name in names if name in (".git", "node_modules", "__pycache__")
        or (at == str(ROOT) and name.startswith("build"))])
    # Installing build-essential is the user's step, but the compiler is all that is used of it.
    run("dpkg-buildpackage", "--build=binary", "--no-sign", "--ignore-builtin-builddeps",
        cwd=source)
    shutil.rmtree(source)
    package, = folder.glob("crumb_*.deb")
    return package
