"""Effective sizes of rectangular bend bars by beam theory. An inner span of 0 is three-point bending."""

from mechrel.arrays import Number


def _effective_length(modulus: Number, outer_span: Number, inner_span: Number) -> Number:
    return (outer_span + modulus * inner_span) / (modulus + 1)


def bend_volume(modulus: Number, width: Number, height: Number, outer_span: Number, inner_span: Number = 0.0) -> Number:
    """The effective volume of a rectangular bend bar. An inner span of 0 is three-point bending."""
    return _effective_length(modulus, outer_span, inner_span) * width * height / (2 * (modulus + 1))


def bend_area(modulus: Number, width: Number, height: Number, outer_span: Number, inner_span: Number = 0.0) -> Number:
    """The effective area of a rectangular bend bar. An inner span of 0 is three-point bending."""
    return _effective_length(modulus, outer_span, inner_span) * (width + height / (modulus + 1))
