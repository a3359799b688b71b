"""Prints pins of the oldest NumPy and SciPy that pyproject.toml allows, of those with a wheel for
this Python. Up to Python 3.11 those are the very versions that it declares."""

import re
import subprocess
import sys
from pathlib import Path

PROJECT = (Path(__file__).resolve().parents[2] / "pyproject.toml").read_text("utf-8")


def numbers(version: str) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", version)]


def oldest(name: str) -> str:
    (declared,) = re.findall(rf'^  "{name}>=([\d.]+)",$', PROJECT, re.MULTILINE)
    command = [sys.executable, "-m", "pip", "index", "versions", "--only-binary=:all:", name]
    (listed,) = re.findall("Available versions: (.+)", subprocess.check_output(command, text=True))
    return min((v for v in listed.split(", ") if numbers(v) >= numbers(declared)), key=numbers)


print(*(f"{name}=={oldest(name)}" for name in ("numpy", "scipy")))
