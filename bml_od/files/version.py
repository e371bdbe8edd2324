"""Every stored format carries a version, so that later releases can keep opening it."""

from pathlib import Path

from bml_od.messages.errors import InputError, show


def check_format(path: Path, found: object, newest: int) -> None:
    if type(found) is not int or found < 1:
        raise InputError(f"{path}: format = {show(found)} must be a whole number, such as {newest}")
    if found > newest:
        raise InputError(
            f"{path}: format = {show(found)} is from a later release; this one reads up to "
            f"format {newest}. Upgrade bml-od"
        )
