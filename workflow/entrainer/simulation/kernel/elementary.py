"""Elementary functions on float64 lanes. A call to the C library would take one lane at a time."""

import math
import struct

from entrainer.simulation.kernel.lanes import F64, I64, Lanes

# Adding this rounds to a whole number, which then stands in the sum's lowest bits.
_ROUNDER = 1.5 * 2.0**52
_LN2_HIGH = math.ldexp(round(math.ldexp(math.log(2), 32)), -32)
_LN2_LOW = -4.2009150726810846e-11  # ln 2 − _LN2_HIGH
_HALF_PI_PARTS = (1.5707963267341256, 6.077100506303966e-11, 2.0222662487959506e-21)  # 33 bits each


def _bits(number: float) -> int:
    return struct.unpack("<q", struct.pack("<d", number))[0]


def _split_exponential(x: Lanes) -> tuple[Lanes, Lanes]:
    """(2^(n−1), r) with x = n ln 2 + r and |r| ≤ ln 2/2. The half keeps n = 1024 in range."""
    shifted = x * (1 / math.log(2)) + (_ROUNDER + 1022)
    whole = shifted - (_ROUNDER + 1022)
    scale = (shifted.cast("bitcast", I64) << 52).cast("bitcast", F64)
    return scale, x - whole * _LN2_HIGH - whole * _LN2_LOW


def exp(x: Lanes) -> Lanes:
    """Results below 4e-308 become 0."""
    scale, rest = _split_exponential(x.at_least(-708.4).at_most(710.0))
    return scale * rest.polynomial(2 / math.factorial(k) for k in range(13))


def _expm1(x: Lanes) -> Lanes:
    scale, rest = _split_exponential(x.at_least(-40.0).at_most(709.0))
    small = rest * rest.polynomial(2 / math.factorial(k) for k in range(1, 14))
    return scale * small + (scale * 2 - 1)


def log(x: Lanes) -> Lanes:
    """x = 2^n m with m near 1, and log m = 2 artanh((m − 1)/(m + 1))."""
    is_tiny = x.compare("<", 1e-300)
    bits = x.replaced(is_tiny, x * 2.0**64).cast("bitcast", I64)
    biased = (bits + (_bits(1.0) - _bits(math.sqrt(0.5)))) >> 52
    mantissa = (bits - ((biased - 1023) << 52)).cast("bitcast", F64)
    whole = (biased | _bits(2.0**52)).cast("bitcast", F64) - (2.0**52 + 1023)
    whole = whole.replaced(is_tiny, whole - 64)
    ratio = (mantissa - 1) / (mantissa + 1)
    series = ratio * (ratio * ratio).polynomial(2 / k for k in range(1, 21, 2))
    result = whole * _LN2_HIGH + (whole * _LN2_LOW + series)
    special = x.replaced(x.compare("<", 0.0), math.nan).replaced(x.compare("==", 0.0), -math.inf)
    return special.replaced(x.compare(">", 0.0) & x.compare("<", math.inf), result)


def power(x: Lanes, y: Lanes) -> Lanes:
    """The error grows with |y log x|, by about an ulp for each unit."""
    size = exp(y * log(x.intrinsic("fabs")))
    is_whole = y.compare("==", y.intrinsic("floor"))
    is_even = y.compare("==", (y * 0.5).intrinsic("floor") * 2)
    sign = y.like(math.nan).replaced(is_whole, -1.0).replaced(is_even, 1.0)
    return size.replaced(x.compare("<", 0.0), size * sign).replaced(y.compare("==", 0.0), 1.0)


def _sine(x: Lanes, quarter_turns: int) -> Lanes:
    shifted = x * (2 / math.pi) + _ROUNDER
    rest, whole = x, shifted - _ROUNDER
    for part in _HALF_PI_PARTS:
        rest = rest - whole * part
    square = rest * rest
    odd = rest * square.polynomial((-1) ** k / math.factorial(2 * k + 1) for k in range(8))
    even = square.polynomial((-1) ** k / math.factorial(2 * k) for k in range(9))
    quadrant = shifted.cast("bitcast", I64) + quarter_turns
    value = odd.replaced((quadrant & 1).compare("==", 1), even)
    return (value.cast("bitcast", I64) ^ ((quadrant & 2) << 62)).cast("bitcast", F64)


def sin(x: Lanes) -> Lanes:
    return _sine(x, 0)


def cos(x: Lanes) -> Lanes:
    return _sine(x, 1)


def tanh(x: Lanes) -> Lanes:
    grown = _expm1(x * 2)
    return grown / (grown + 2)


def sinh(x: Lanes) -> Lanes:
    grown = _expm1(x)
    far = exp(x.intrinsic("fabs")) * 0.5
    near = (grown + grown / (grown + 1)) * 0.5
    is_far = x.intrinsic("fabs").compare(">", 1.0)
    far = far - x.like(0.25) / far
    return near.replaced(is_far, far.replaced(x.compare("<", 0.0), -far))


def cosh(x: Lanes) -> Lanes:
    half = exp(x.intrinsic("fabs")) * 0.5
    return half + x.like(0.25) / half
