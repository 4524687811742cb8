"""Numbers in words."""


def number(value: float) -> str:
    """Return an amount with separators, and with decimals only when it is small."""
    return f"{value:,.0f}" if abs(value) >= 100 or value == round(value) else f"{value:.3g}"


def whole_buses(buses: float) -> int:
    """Return the buses under way on average, as a whole number. Any service at all takes one."""
    return max(round(buses), 1) if buses > 0 else 0


def counted(count: float, noun: str) -> str:
    """Return "1 block" or "3 blocks"."""
    return f"{number(count)} {noun}{'' if count == 1 else 's'}"


def money(amount: float, currency: str, *, short: bool = False) -> str:
    """Return "$2,920,000" or "2,920,000 CLP". A `short` amount is in millions or billions where it is that large."""
    figure = number(amount)
    for size, word in ((1e6, "million"), (1e9, "billion")):
        if short and abs(amount) >= size:
            figure = f"{number(amount / size)} {word}"
    if currency.isalpha() or not currency:
        return f"{figure} {currency}".strip()
    return f"{currency}{figure}"
