"""Colours, which mean the same everywhere. They come from Okabe and Ito's set for colour-blind readers."""

import numpy as np

ROUTE = "#d55e00"
COVERAGE = "#1f83c4"
GAINED = "#009e73"
LOST = "#c2579a"
BOTH = "#9db2c7"
SERVED = "#6f8f86"
TODAYS_LINES = "#9dbfb4"
UNSERVED = "#c2187a"
PEOPLE = "#7d7466"
OWN = "#222222"
RIVAL = "#8c6d46"
NEUTRAL = "#858c94"

SERIES = (ROUTE, "#7a52c7", GAINED, LOST, "#e69f00", COVERAGE, RIVAL, "#56b4e9", NEUTRAL)
DASHES = ("solid", "dash", "dot", "dashdot")
SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x", "star", "triangle-down", "cross", "pentagon")

ON_DARK = {
    OWN: "#f2f2f2",
    ROUTE: "#ff8a33",
    UNSERVED: "#ff5fb4",
    PEOPLE: "#b3a998",
    TODAYS_LINES: "#3d6158",
    BOTH: "#51657a",
    SERIES[1]: "#a98bf0",
}
"""What a dark map draws in place of the colours that would be lost on it."""

_BLUES = {False: ((8, 69, 148), (120, 185, 226)), True: ((150, 214, 255), (38, 104, 170))}


def nearness(count: int, *, dark: bool = False) -> list[str]:
    """Return that many blues, from strong beside the route to faint at the catchment's edge."""
    shades = np.rint(np.linspace(*_BLUES[dark], count)).astype(int)
    return ["#{:02x}{:02x}{:02x}".format(*shade) for shade in shades]


def series(index: int) -> tuple[str, str, str]:
    """Return the colour, dash and symbol of one of several routes, so that none rests on colour alone."""
    return SERIES[index % len(SERIES)], DASHES[index % len(DASHES)], SYMBOLS[index % len(SYMBOLS)]
