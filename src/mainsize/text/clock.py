"""Times as EPANET prints them."""


def as_clock(seconds: int) -> str:
    """Such as "7:05", or "31:00:20"."""
    hours_and_minutes = f"{seconds // 3600}:{seconds // 60 % 60:02}"
    return f"{hours_and_minutes}:{seconds % 60:02}" if seconds % 60 else hours_and_minutes
