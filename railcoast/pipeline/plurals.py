"""A number with its noun, for messages and pages."""


def counted(number: int, noun: str) -> str:
    """
    >>> counted(1, "run"), counted(1200, "kept run")
    ('1 run', '1,200 kept runs')
    """
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
