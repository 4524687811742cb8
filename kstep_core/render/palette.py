"""Colours, which mean the same everywhere. They come from Okabe and Ito's set for colour-blind readers."""

import numpy as np

ROUTE = "#d55e00"
COVERAGE = "#1f83c4"
GAINED = "#009e73"
LOST = "#c2579a"
BOTH = "#6b8fb3"
SERVED = "#b08900"
OWN = "#222222"
RIVAL = "#8c6d46"
NEUTRAL = "#858c94"

SERIES = (ROUTE, "#7a52c7", GAINED, LOST, "#e69f00", COVERAGE, RIVAL, "#56b4e9", NEUTRAL)
DASHES = ("solid", "dash", "dot", "dashdot")
SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x", "star", "triangle-down", "cross", "pentagon")

_NEAR, _FAR = np.array([8, 69, 148]), np.array([134, 197, 232])


def nearness(count: int) -> list[str]:
    """Return that many blues, from dark beside the route to light at the catchment's edge."""
    shades = (np.rint(_NEAR + (_FAR - _NEAR) * step).astype(int) for step in np.linspace(0, 1, count))
    return ["#{:02x}{:02x}{:02x}".format(*shade) for shade in shades]


def series(index: int) -> tuple[str, str, str]:
    """Return the colour, dash and symbol of one of several routes, so that none rests on colour alone."""
    return SERIES[index % len(SERIES)], DASHES[index % len(DASHES)], SYMBOLS[index % len(SYMBOLS)]
