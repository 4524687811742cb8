"""Numbers in words."""


def number(value: float) -> str:
    """Return an amount with separators, and with decimals only when it is small."""
    return f"{value:,.0f}" if abs(value) >= 100 or value == round(value) else f"{value:.3g}"


def counted(count: float, noun: str) -> str:
    """Return "1 block" or "3 blocks"."""
    return f"{number(count)} {noun}{'' if count == 1 else 's'}"
