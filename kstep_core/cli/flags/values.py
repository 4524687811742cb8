"""How the values of flags are read from text."""

import argparse


def numbers(text: str) -> list[float]:
    """Return the numbers in a list such as ``200,400``."""
    return [float(part) for part in text.split(",")]


def whole_numbers(text: str) -> list[int]:
    """Return the whole numbers in a list such as ``2,5``."""
    return [int(part) for part in text.split(",")]


def names(text: str) -> list[str] | None:
    """Return the names in a list such as ``primary,secondary``, or None if it is empty."""
    return [part.strip() for part in text.split(",")] if text else None


def named_numbers(text: str) -> dict[str, float]:
    """Return the pairs in a list such as ``primary=25,residential=15``."""
    try:
        return {name.strip(): float(value) for name, value in (part.split("=") for part in text.split(","))}
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list such as primary=25,residential=15") from None


def spacing(text: str) -> tuple[float, float]:
    """Return the two numbers in ``MIN,MAX``."""
    try:
        least, greatest = numbers(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not two lengths in metres, such as 300,600") from None
    return least, greatest
