"""Finds and measures the pores in a micrograph."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mechrel import limits
from mechrel.arrays import Array
from mechrel.errors import InputError

_ANNOTATION_CHROMA = 90  # of 255: a burnt-in scale bar is far more colourful than any etch
_OVERLAY_PIXELS = 1100


@dataclass(frozen=True)
class Segmentation:
    pixel_size: float
    threshold: float | None = None  # grey level from 0 to 255; by default Otsu's
    crop: tuple[int, int, int, int] | None = None  # left, top, right, bottom, in pixels
    min_pixels: int = 4
    max_aspect: float | None = None  # longer shapes are taken for scratches
    bright_pores: bool = False


@dataclass(frozen=True)
class Pores:
    measures: dict[str, Array]  # area, feret, major_axis, minor_axis, equivalent_diameter, sqrt_area
    threshold: float
    dark_fraction: float  # of all pixels, before anything is dropped
    porosity: float  # the kept pores over the specimen's area
    dropped: dict[str, int]
    overlay: Array


def read_image(path: Path) -> Array:
    """As (row, column, colour), from 0 to 255."""
    from PIL import Image

    try:
        with Image.open(path) as image:
            if image.width * image.height > limits.IMAGE_PIXELS:
                raise InputError(f"it has over {limits.IMAGE_PIXELS:,} pixels. Cut it into tiles.")
            if image.mode[0] not in "IF":
                return np.asarray(image.convert("RGB"))
            grey = np.asarray(image, dtype=float)
    except (OSError, SyntaxError, Image.DecompressionBombError):
        raise InputError("this is not a whole image. Save it as PNG, TIFF or JPEG.") from None
    full_scale = next((top for top in (1, 255, 4095, 65535) if grey.max() <= top), grey.max())
    return np.repeat(np.rint(255 * grey / full_scale).astype(np.uint8)[..., None], 3, axis=2)


def find_pores(image: Array, settings: Segmentation) -> Pores:
    """The dark shapes of a micrograph that count as pores, with those that were dropped."""
    from scipy import ndimage
    from skimage import filters, measure, segmentation

    if settings.crop:
        left, top, right, bottom = settings.crop
        if not (0 <= left < right <= image.shape[1] and 0 <= top < bottom <= image.shape[0]):
            raise InputError(
                f"crop must be [left, top, right, bottom] within {image.shape[1]} by {image.shape[0]} pixels."
            )
        image = image[top:bottom, left:right]
    grey = image @ np.array([0.299, 0.587, 0.114], dtype=np.float32)
    colour = image.astype(np.int16) - np.median(image[::8, ::8], axis=(0, 1)).astype(np.int16)
    written = ndimage.binary_dilation(np.ptp(colour, axis=2) > _ANNOTATION_CHROMA, iterations=4)
    threshold = float(filters.threshold_otsu(grey[~written])) if settings.threshold is None else settings.threshold
    dark = (np.rint(grey) > threshold if settings.bright_pores else np.rint(grey) <= threshold) & ~written
    if (
        settings.threshold is None
        and dark.any()
        and not dark.all()
        and _is_one_population(grey[dark], grey[~dark & ~written])
    ):
        raise InputError("no pores stand out from the metal. If there are some, give their grey level as `threshold`.")

    edge = dark & ~segmentation.clear_border(dark)  # the mount around the specimen, and pores that the frame cuts
    labels = measure.label(edge | ndimage.binary_fill_holes(dark & ~edge), connectivity=2)  # a glint in a pore is pore
    whole = np.where(edge, 0, labels)
    areas = np.bincount(whole.ravel(), minlength=labels.max() + 1)
    dropped = {
        "on_border": int(labels.max() - np.count_nonzero(areas[1:])),
        "specks": int(np.sum((areas[1:] > 0) & (areas[1:] < settings.min_pixels))),
    }
    regions = measure.regionprops(np.where(areas[whole] >= settings.min_pixels, whole, 0))
    kept = [
        r
        for r in regions
        if not settings.max_aspect or r.axis_major_length <= settings.max_aspect * max(r.axis_minor_length, 1)
    ]
    dropped["scratches"] = len(regions) - len(kept)
    if not kept:
        raise InputError(
            f"no pores were found at a threshold of {threshold:.0f}. Check `threshold`, `crop` and `bright_pores`."
        )
    area = np.array([r.area for r in kept]) * settings.pixel_size**2
    lengths = {"feret": "feret_diameter_max", "major_axis": "axis_major_length", "minor_axis": "axis_minor_length"}
    measures = {key: np.array([getattr(r, name) for r in kept]) * settings.pixel_size for key, name in lengths.items()}
    measures |= {"area": area, "equivalent_diameter": np.sqrt(4 * area / np.pi), "sqrt_area": np.sqrt(area)}
    inside = np.isin(labels, [r.label for r in kept])
    specimen = ~written & ~edge
    return Pores(
        measures,
        threshold,
        float(dark.mean()),
        float(inside.sum() / specimen.sum()),
        dropped,
        _overlay(grey, inside, labels > 0),
    )


def _is_one_population(first: Array, second: Array) -> bool:
    """Otsu's method splits even pure noise, into halves 2.7 of their deviations apart."""
    return bool(
        abs(first.mean() - second.mean())
        < 3.6 * np.sqrt((first.var() * len(first) + second.var() * len(second)) / (len(first) + len(second)))
    )


def _overlay(grey: Array, kept: Array, found: Array) -> Array:
    """Measured pores in red, and what was dropped in blue."""
    from PIL import Image

    picture = np.repeat(np.clip(grey * (190 / max(np.median(grey), 1)), 0, 255)[..., None], 3, axis=2).astype(np.uint8)
    picture[found], picture[kept] = (60, 120, 230), (220, 40, 30)
    image = Image.fromarray(picture)
    image.thumbnail((_OVERLAY_PIXELS, _OVERLAY_PIXELS))
    return np.asarray(image)
