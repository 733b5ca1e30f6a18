"""Recognising a sampler's objects without importing it."""


def is_instance(value: object, package: str, name: str | None = None) -> bool:
    """Whether the value's class, or a base of it, is of this package and has this name."""
    return any(
        own.__module__.partition(".")[0] == package and name in (None, own.__name__)
        for own in type(value).__mro__
    )
