"""Describes what a user's own function has returned, for the message that refuses it."""

from torch import Tensor


def described(returned: object) -> str:
    """Return a tensor's shape in words, or the beginning of anything else."""
    return f"the shape {list(returned.shape)}" if isinstance(returned, Tensor) else f"{returned!r:.40}"
