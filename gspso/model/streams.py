"""Counter-based random numbers.

A number is a hash of the seed, the trial, the iteration and its place. It fuses into a compiled
step, and does not depend on the batch, the device or a resume.
"""

import hashlib
import math
from collections.abc import Sequence

import torch
from torch import Tensor

_LOW_32 = 0xFFFFFFFF


def trial_keys(seed: int, identities: Sequence[tuple[int, int]], device: torch.device) -> Tensor:
    """A 32-bit key for each (scenario, trial): [trial] int64."""
    digests = (hashlib.sha256(f"{seed} {a} {b}".encode()).digest() for a, b in identities)
    return torch.tensor([int.from_bytes(d[:4], "little") for d in digests], device=device)


def _scramble(value: Tensor) -> Tensor:
    """A one-to-one mix of 32 bits held in int64, where no product can overflow."""
    for shift, factor in ((16, 0x21F0AAAD), (15, 0x735A2D97)):
        value = ((value ^ (value >> shift)) * factor) & _LOW_32
    return value ^ (value >> 15)


def branch(key: Tensor, counter: Tensor | int) -> Tensor:
    """The key of an independent stream for each value of `counter`; shapes broadcast."""
    return _scramble((_scramble(key) + counter) & _LOW_32)


def fan_out(key: Tensor, *shape: int) -> Tensor:
    """[...] keys to [..., *shape] keys."""
    places = torch.arange(math.prod(shape), device=key.device).view(shape)
    return branch(key.view(*key.shape, *[1] * len(shape)), places)


def uniform(key: Tensor, *shape: int) -> Tensor:
    """[...] keys to [..., *shape] float64 within (0, 1)."""
    return (fan_out(key, *shape).double() + 0.5) / 2**32


def as_int32(key: Tensor) -> Tensor:
    return (key - 2**31).int()


def _scramble_int32(bits: Tensor) -> Tensor:
    """`_scramble` on the same 32 bits held in int32, whose products wrap. It is several times as quick."""
    for shift, factor in ((16, 0x21F0AAAD), (15, 0x735A2D97)):
        bits = (bits ^ ((bits >> shift) & (_LOW_32 >> shift))) * factor
    return bits ^ ((bits >> 15) & (_LOW_32 >> 15))


def particle_draws(key: Tensor, particles: int) -> Tensor:
    """[iteration, trial] keys to [iteration, 2, trial, particle] int32: each particle's own key, and another particle.

    They are those of `fan_out(key, 2, particles)`.
    """
    places = torch.arange(2 * particles, dtype=torch.int32, device=key.device).view(2, 1, particles)
    draws = _scramble_int32(_scramble(key).int()[:, None, :, None] + places)
    draws[:, 0] ^= -(2**31)
    draws[:, 1] = (draws[:, 1].long() & _LOW_32) % particles
    return draws


def _folded(bits: Tensor) -> Tensor:
    """Mix the high bits into the low ones, in place, which spares most of the time on a CPU."""
    return bits.bitwise_xor_((bits >> 15).bitwise_and_(0x1FFFF))


def _within_one(bits: Tensor, count: int) -> Tensor:
    """Turn so many bits into float32 within (0, 1)."""
    return bits.float().add_(0.5).mul_(2.0**-count)


def three_uniforms(key: Tensor, places: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """r1, r2 and r3 for every gene: [...] int32 keys and [gene, hour] int32 place keys to float32.

    One 32-bit hash is cut into 11, 11 and 10 bits, which is ample for a velocity's weights and a
    third of the work. int32 products wrap, and run sixteen to a vector.
    """
    bits = (key[..., None, None] ^ places).mul_(0x21F0AAAD)
    bits = _folded(_folded(bits).mul_(0x735A2D97))
    return (
        _within_one(bits & 0x7FF, 11),
        _within_one((bits >> 11).bitwise_and_(0x7FF), 11),
        _within_one(bits.bitwise_right_shift_(22).bitwise_and_(0x3FF), 10),
    )


def fine_keys(key: Tensor) -> Tensor:
    """Turn [...] keys into the pairs [..., 2] that `fine_uniform` takes. With two, no stream is a shift of another."""
    return as_int32(torch.stack([key, _scramble(key)], -1))


def fine_uniform(keys: Tensor, count: int) -> Tensor:
    """Turn `fine_keys` into [..., count] float32 within (0, 1), with 23 bits each. In int32 that is quick."""
    bits = torch.arange(count, dtype=torch.int32, device=keys.device).mul_(0x21F0AAAD) + keys[..., :1]
    bits = _folded(bits).bitwise_xor_(keys[..., 1:]).mul_(0x735A2D97)
    mantissa = _folded(bits).mul_(0x21F0AAAD).bitwise_right_shift_(9).bitwise_and_(0x7FFFFF)
    # With the exponent of 1, these bits are a float from 1 to 2. That gives the numbers of `_within_one` in place.
    return mantissa.bitwise_or_(0x3F800000).view(torch.float32).sub_(1 - 2.0**-24)
