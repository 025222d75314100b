"""Figures in messages."""


def nonzero_text(amount: float, decimals: int) -> str:
    """An amount that is worth a warning must not be shown as 0.00."""
    return f"{amount:.{decimals}f}" if amount >= 10**-decimals else f"{amount:.1g}"
