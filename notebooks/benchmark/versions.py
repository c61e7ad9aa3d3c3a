"""This version of rmlib and an earlier one, each in a folder from which Python can import it."""

import io
import subprocess
import tarfile
from pathlib import Path

import rmlib as rm


def version_folders(release: str, scratch: str) -> dict[str, Path]:
    """By name. The release is a commit, which is unpacked from the history into `scratch`."""
    current = {"this one": Path(rm.__file__).parents[1]}
    if not release:
        return current
    command = ["git", "archive", release, "rmlib", "data/instances"]
    try:
        done = subprocess.run(command, cwd=rm.study.project_root(), capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        print(f"Commit {release} is skipped: git or the repository's history is missing.")
        return current
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(scratch, filter="data")
    return {f"commit {release}": Path(scratch)} | current
